"""What is made of the columns that describe cells, and of the features that are no genes."""

import anndata
import numpy as np
import pandas as pd
import pytest

from sled_cli.errors import DataError
from tests.cells import MODULE, atlas, donor_numbers, matrices_of, said, study_of, thinned, with_counts


def with_two_samples(data):
    data.obs["sample"] = data.obs.donor + np.where(np.arange(data.n_obs) % 2, "a", "b")
    return data


def test_a_sheet_may_list_the_samples():
    data = with_two_samples(atlas())
    sheet = data.obs.drop_duplicates("sample").iloc[::-1].set_index("sample")
    study, _ = study_of(anndata.AnnData(data.X, data.obs[["sample"]], data.var), samples=sheet)
    np.testing.assert_array_equal(matrices_of(study), matrices_of(study_of(data)[0]))


def test_two_spellings_of_a_group_do_not_divide_a_donor():
    data = atlas()
    expected = matrices_of(study_of(data)[0])
    data.obs["condition"] = data.obs.condition.where(np.arange(data.n_obs) % 3 > 0, data.obs.condition.str.upper())
    np.testing.assert_array_equal(matrices_of(study_of(data)[0]), expected)


def test_an_array_goes_with_obs_by_position():
    data = atlas()
    study, notices = study_of(data.X, samples=data.obs, module=range(20))
    assert said(notices.notes, "taken to be in its order")
    np.testing.assert_array_equal(matrices_of(study), matrices_of(study_of(data)[0]))


def test_the_main_matrix_can_be_chosen_over_a_layer_of_counts():
    data = atlas()
    data.layers["counts"] = data.X * 2
    assert study_of(data, layer="X")[0].cell_record["counts_in"] == "X"


def test_antibodies_are_not_depth():
    data = atlas()
    antibodies = np.random.default_rng(0).poisson(500, (data.n_obs, 3))
    both = with_counts(np.hstack([data.X.toarray(), antibodies]), data.obs)
    both.var["feature_types"] = ["Gene Expression"] * data.n_vars + ["Antibody Capture"] * 3
    study, notices = study_of(both)
    assert said(notices.notes, "3 features of the type 'Antibody Capture'")
    np.testing.assert_allclose(matrices_of(study), matrices_of(study_of(data)[0]), atol=1e-6)


def test_types_that_are_taken_together_are_warned_of():
    data = atlas(n_types=2)
    assert said(study_of(data)[1].warnings, "Add --by cell_type")
    assert not said(study_of(data, by="cell_type")[1].warnings, "taken together")
    assert not said(study_of(atlas())[1].warnings, "taken together")


def test_samples_given_as_subjects_are_warned_of():
    data = with_two_samples(atlas())
    assert said(study_of(data, subject="sample")[1].warnings, "Use --subject donor")
    assert not said(study_of(data)[1].warnings, "Use --subject")


def test_a_covariate_of_donors_is_adjusted_for_though_some_lack_it():
    data = atlas()
    donors = donor_numbers(data)
    data.obs["age"] = (30.5 + donors * 7 % 16).where(donors != 3)
    study, _ = study_of(data, covariates="age", drop_incomplete=True)
    assert study.design.covariates.shape == (15, 1) and not study.cell_record["covariates"]


@pytest.mark.parametrize("cells", ["within", "pseudobulk"])
def test_one_cell_with_text_for_its_donors_age_is_refused(cells):
    data = atlas()
    ages = (30 + donor_numbers(data)).astype(str).tolist()
    ages[70] = "3l"
    data.obs["age"] = ages
    with pytest.raises(DataError, match="'age' has '3l' for 'cell number 71'"):
        study_of(data, covariates="age", cells=cells)


def test_typos_that_outnumber_a_covariates_values_are_still_refused():
    data = atlas()
    smokes = (donor_numbers(data) % 2).astype(str).to_numpy(object)
    smokes[[70, 200, 300]] = ["l", "O", "x"]
    data.obs["smokes"] = smokes
    with pytest.raises(DataError, match="'smokes' has 'l'"):
        study_of(data, covariates="smokes")


def test_a_covariate_that_is_the_group_within_each_donor_is_refused():
    data = atlas()
    numbers = donor_numbers(data)
    data.obs["donor"] = numbers % 8
    data.obs["age"] = 30.0 + 3 * (numbers % 8)
    assert not said(study_of(data, covariates="age")[1].warnings, "confounded")
    data.obs["age"] += data.obs.condition == "case"
    with pytest.raises(DataError, match="'age' is confounded with the group among those who trade labels"):
        study_of(data, covariates="age")


def test_a_rare_mark_is_a_covariate_of_cells():
    data = atlas()
    data.obs["doublet"] = np.where(np.arange(data.n_obs) % 200, "no", "yes")
    assert study_of(data, covariates="doublet")[0].cell_record["covariates"] == ["doublet"]


def test_one_donor_in_two_batches_does_not_hide_that_they_are_the_groups():
    data = atlas()
    data.obs["batch"] = np.where(data.obs.condition == "case", "first", "second")
    data.obs.loc[data.obs.index[:10], "batch"] = "second"
    assert said(study_of(data)[1].warnings, "The column 'batch' differs between the groups")


def test_depth_as_a_covariate_of_donors_is_warned_of():
    data = atlas()
    depths = pd.Series(data.X.toarray().sum(axis=1), data.obs_names)
    data.obs["umis"] = depths.groupby(data.obs.donor).transform("mean")
    data.obs["age"] = 30.5 + donor_numbers(data) * 7 % 16
    assert said(study_of(data, covariates="umis")[1].warnings, "nearly the donors' depth")
    assert not said(study_of(data, covariates="age")[1].warnings, "nearly the donors' depth")


def test_cells_that_vary_far_more_in_depth_in_one_group_are_warned_of():
    data = atlas(n_genes=400)
    chances = 0.02 ** np.random.default_rng(0).random((sum(data.obs.condition == "case"), 1))
    assert said(study_of(thinned(data, chances))[1].warnings, "Depth varies far more")
    assert not said(study_of(thinned(data, 0.4))[1].warnings, "Depth varies far more")


def test_a_well_expressed_module_of_cells_is_warned_of_and_a_time_series_is_not():
    data = atlas()
    deep = with_counts(data.X.toarray() * 3 + np.random.default_rng(0).poisson(2, data.shape), data.obs)
    assert said(study_of(deep, cells=None)[1].warnings, "--cells within")
    series = data.to_df()[MODULE] + np.random.default_rng(0).normal(8, 1, (data.n_obs, len(MODULE)))
    assert not said(study_of(series, samples=data.obs, cells=None)[1].warnings, "--cells")
