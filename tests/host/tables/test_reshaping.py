import numpy as np
import pandas as pd
import pytest

from harness import UsageError

_rng = np.random.default_rng(0)
SAMPLES = [f"0{i}-a" for i in range(14)]
GENES = pd.DataFrame(_rng.normal(size=(14, 130)).round(3), SAMPLES).add_prefix("g")
STATE = pd.Series(np.resize(["well", "ill", "well"], 14), SAMPLES, name="y")


@pytest.mark.parametrize("position", [0, 5, 130])
@pytest.mark.parametrize("response", [STATE, GENES["g0"] + GENES["g1"]])
def test_variables_in_rows(read, position, response):
    frame = GENES.copy()
    frame.insert(position, "y", response)
    text = frame.T.assign(symbol="a gene").to_csv(index_label="gene")
    with pytest.raises(UsageError, match=r"'y' names a row.*--transpose"):
        read(text)
    found, expected = read(text, transpose=True).dataset, read(frame).dataset
    assert found.feature_names == expected.feature_names
    np.testing.assert_allclose(np.c_[found.X, found.y], np.c_[expected.X, expected.y])


@pytest.mark.parametrize("heading", [str, lambda name: "X" + name.replace("-", ".")])
def test_a_join_goes_by_name_and_reports_the_rest(read, tmp_path, heading):
    second = STATE.to_frame().assign(other=range(14)).rename({SAMPLES[3]: "stranger"}).iloc[::-1]
    second.rename_axis("id").reset_index().to_csv(tmp_path / "second.csv")
    table = read(GENES.rename(heading).T.to_csv(), transpose=True, join=str(tmp_path / "second.csv"))
    expected = read(GENES.assign(y=STATE).drop(SAMPLES[3])).dataset
    np.testing.assert_allclose(np.c_[table.dataset.X, table.dataset.y], np.c_[expected.X, expected.y])
    assert f"1 unmatched sample of the first table: {heading(SAMPLES[3])}" in "".join(table.notes)
    assert "1 unmatched sample of the table of --join: stranger" in str(table.notes)


def test_a_join_by_numbers_repeats_a_subjects_response(read):
    visits = GENES.iloc[:, :3].assign(subject=np.arange(14) // 2 + 100)
    second = pd.DataFrame({"y": np.arange(7.0)[::-1] ** 2, "subject": np.arange(100, 107)[::-1]})
    data = read(visits, join=second, groups="subject").dataset
    assert data.feature_names == ["g0", "g1", "g2"]
    assert np.corrcoef(data.y, data.groups**2)[0, 1] == pytest.approx(1)
    with pytest.raises(UsageError, match="several rows for 106"):
        read(visits, join=pd.concat([second, second[:1]]))
    with pytest.raises(UsageError, match="could be joined by subject with who or by subject with counter"):
        read(visits, join=second.rename(columns={"subject": "who"}).assign(counter=range(100, 107)), join_on="subject")
    with pytest.raises(UsageError, match="no sample is in both"):
        read(visits, join=second.assign(subject=range(7)))


def test_a_column_of_gene_numbers_is_doubted(read):
    text = GENES.assign(y=GENES["g0"] ** 2).T.assign(entrez=np.arange(131) * 70 + 5000).to_csv()
    assert "entrez is far from the other samples" in str(read(text, transpose=True).notes)


def test_a_series_matrix(read):
    def line(*cells):
        return "\t".join(f'"{cell}"' if i else cell for i, cell in enumerate(cells)) + "\n"

    traits = [(f"y: {state}", f"age: {30 + i * i % 7}")[:: (-1) ** i] for i, state in enumerate(STATE)]
    about = "".join(line("!Sample_characteristics_ch1", *cells) for cells in zip(*traits, strict=True))
    probes = GENES.T.to_csv(sep="\t", index_label="ID_REF")
    text = f"{line('!Series_title', 'a, b')}{about}!series_matrix_table_begin\n{probes}!series_matrix_table_end\n"
    expected = read(GENES.assign(y=STATE)).dataset
    for found in (read(text).dataset, read(text, transpose=True).dataset):
        np.testing.assert_allclose(np.c_[found.X, found.y], np.c_[expected.X, expected.y])
    assert read(text, adjust=["age"]).dataset.covariates.shape == (14, 1)
    with pytest.raises(UsageError, match="stops before its end"):
        read(text[:-100])
