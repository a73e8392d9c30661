import re

import pytest

from dashboard.server.page_files import as_sent, content, joined, static_files


def modules(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.js").write_text(text)
    return {file.name: file for file in folder.iterdir()}


def test_a_module_comes_once_and_before_those_that_import_it(tmp_path):
    files = modules(
        tmp_path,
        main='import { a } from "./a.js";\nimport {\n  b,\n} from "./b.js";\na(b);\n',
        a='import { b } from "./b.js";\nexport async function a() {}\n',
        b="export const b = 1;\n",
    )
    assert re.findall(r'\$modules\["(\w+).js"\]=(\{.*?\})', joined("main.js", files)) == [
        ("b", "{b}"),
        ("a", "{a}"),
        ("main", "{}"),
    ]


def test_modules_in_a_circle_are_named(tmp_path):
    files = modules(tmp_path, main='import { a } from "./a.js";\n', a='import { m } from "./main.js";\n')
    with pytest.raises(ImportError, match=r"main\.js, a\.js, main\.js"):
        joined("main.js", files)


def test_the_page_uses_no_import_or_export_that_cannot_be_joined():
    script = content("main.js", static_files()).decode()
    assert re.findall(r"(?m)^(?:import\b|export\b|const\{[^}]* as ).*", script) == [
        "export const $modules={};"
    ]


def test_a_style_sheet_keeps_the_spaces_that_mean_something(tmp_path):
    file = tmp_path / "a.css"
    file.write_text('#a :is(b, i) { content: "x, y: z"; margin: 0 calc(1px + 2%); }')
    assert as_sent(file) == b'#a :is(b,i){content:"x, y: z";margin:0 calc(1px + 2%);}'
