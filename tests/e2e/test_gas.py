from tests.benchmarks.gas import measure


async def test_gas_stays_within_its_bounds(anvil, tmp_path):
    figures = await measure(tmp_path, anvil)
    bounded = [figure for figure in figures if figure.bound]
    assert {figure.bound for figure in bounded} == {38_800, 120_000, 55_000, 65_000}
    assert [figure for figure in bounded if figure.gas > figure.bound] == []
    idle, busy = (figure.gas for figure in figures if figure.what.startswith("Revoke"))
    # Calldata is cheaper by 12 gas for each zero byte, and the two keys differ.
    assert abs(busy - idle) < 200
