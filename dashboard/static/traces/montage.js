// Which rows are drawn for each reference, and their samples.

// Left and right temporal, left and right parasagittal, and the midline.
const CHAINS = ["Fp1 F7 T3 T5 O1", "Fp2 F8 T4 T6 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz"];

function bipolarRows(electrodes) {
  return CHAINS.flatMap((chain) => {
    const sites = chain.split(" ");
    return sites
      .slice(1)
      .map((second, at) => [sites[at], second])
      .filter((pair) => pair.every((name) => electrodes.includes(name)))
      .map((pair) => {
        const [plus, minus] = pair.map((name) => electrodes.indexOf(name));
        return { label: pair.join("-"), names: pair, plus, minus, kind: "eeg" };
      });
  });
}

/** Return the references that these channels allow. */
export const references = ({ electrodes }) =>
  ["recorded", electrodes.length > 2 && "average", bipolarRows(electrodes).length && "bipolar"].filter(
    Boolean,
  );

/** Return { label, names, plus, minus, kind } for each row. plus and minus count the buffer's rows. */
export function rowsOf({ electrodes, auxiliary }, reference) {
  const minus = reference === "average" ? "average" : null;
  const own = (name, plus) => ({ label: name, names: [name], plus, minus, kind: "eeg" });
  return [
    ...(reference === "bipolar" ? bipolarRows(electrodes) : electrodes.map(own)),
    ...auxiliary.map(({ name, kind, unit }, at) => {
      return { label: name, names: [], plus: electrodes.length + at, minus: null, kind, unit };
    }),
  ];
}

function average(stretch, channels) {
  const sum = new Float64Array(stretch.length);
  let count = 0;
  for (const channel of channels) {
    const values = stretch.row(channel);
    if (!values.every(Number.isFinite)) continue;
    for (let at = 0; at < sum.length; at++) sum[at] += values[at];
    count++;
  }
  return count ? sum.map((value) => value / count) : sum;
}

/** Return each row's samples in a stretch. Only the channels numbered in `good` make up the average. */
export function derive(stretch, rows, good) {
  const mean = rows.some((row) => row.minus === "average") ? average(stretch, good) : null;
  return rows.map(({ plus, minus }) => {
    const values = stretch.row(plus);
    const reference = minus === null ? null : minus === "average" ? mean : stretch.row(minus);
    if (reference) for (let at = 0; at < values.length; at++) values[at] -= reference[at];
    return values;
  });
}
