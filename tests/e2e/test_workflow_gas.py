from foedus.workflows.process import Method
from tests.benchmarks import workflows as benchmark
from tests.support.world import founded


async def test_the_course_assessment_meets_its_gas_goals(tmp_path, anvil):
    async with founded(tmp_path / "home", anvil, benchmark.federation([])) as world:
        _, results = benchmark.measure(world, benchmark.DEMO, sent=0, extras=False)
    separate, restructured, optimized = (results[method].total(2500) for method in Method)
    assert optimized <= restructured < separate
    assert optimized <= 0.7 * separate
    assert all(abs(one.estimate / one.total(2500) - 1) < 0.1 for one in results.values())
