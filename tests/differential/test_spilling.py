from tests.differential.spilling import run


def test_searches_that_spill_agree_with_those_in_memory_and_with_the_references(caplog):
    caplog.set_level("ERROR", "distreach")
    tally = run(range(60))
    assert min(tally["searches that read back"], tally["traces"], tally["certificates"]) > 80
    assert min(tally["counts"], tally["with mistakes"], tally["shortest traces"]) > 10
