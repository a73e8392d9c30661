from msgspec.structs import replace

from classifier.evaluation.results import Evaluation


def test_a_title_tells_apart_a_recipe_and_a_cohort_of_one_name():
    found = Evaluation(**dict.fromkeys(Evaluation.__struct_fields__) | {"name": "study", "cohort": "study"})
    assert found.title == "The model study on the cohort study"
    assert replace(found, folds=4).title == "The recipe study on the cohort study"
    assert replace(found, name="default").title == "default on study"
