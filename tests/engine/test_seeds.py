import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st
from twins.streams import run_stream

from fastinit.engine.block import new_accounts


@given(st.integers(0, 300).flatmap(lambda bits: st.integers(2**bits // 2, 2**bits)))
@example(0)
@example(2**32 - 1)
@example(2**128 - 1)
@example(2**128)
@example(10**400)
def test_a_seed_of_any_size_gives_the_streams_of_numpys_seed_sequence(seed):
    runs = [0, 1, 10**6]
    streams = new_accounts(seed, np.array(runs, np.int64))["stream"]
    assert streams.view(np.uint64).tolist() == [run_stream(seed, run) for run in runs]
