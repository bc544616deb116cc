import numpy as np
import pytest
from gnuradio import ftnlsd
from gnuradio.ftnlsd import _kernels
from gnuradio.ftnlsd.codes.convolutional import convolutional_encode
from support import all_points


def codebook(bits):
    messages = (all_points(bits) > 0).astype(np.uint8)
    return messages, 2.0 * convolutional_encode(messages) - 1


@pytest.mark.parametrize("bits", [1, 7, 1994])
def test_reads_frames_from_gnuradio(rng, bits):
    import peers

    sent = rng.integers(0, 2, (5, bits), np.uint8)
    coded = peers.cc_encode(sent)
    np.testing.assert_array_equal(convolutional_encode(sent), coded)
    np.testing.assert_array_equal(ftnlsd.viterbi_decode(2.0 * coded - 1), sent)


@pytest.mark.parametrize("bits", [1, 4, 11])
@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_viterbi_is_maximum_likelihood(each_target, rng, bits, scale):
    messages, words = codebook(bits)
    llrs = rng.normal(size=(60, words.shape[1]))
    wanted = messages[np.argmax(llrs @ words.T, axis=1)]
    np.testing.assert_array_equal(ftnlsd.viterbi_decode(llrs * scale), wanted)


def test_soft_decoder_equals_the_max_log_sum(each_target, rng):
    _, words = codebook(10)
    llrs = rng.normal(0, 5, (20, words.shape[1]))
    score = llrs @ words.T / 2
    wanted = np.array([score[:, bit > 0].max(1) - score[:, bit < 0].max(1) for bit in words.T]).T
    np.testing.assert_allclose(_kernels.code_extrinsic(llrs) + llrs, wanted, atol=1e-3)


def test_errors_neither_grow_with_length_nor_gather_at_the_edges(rng):
    def errors(shape):
        sent = rng.integers(0, 2, shape, np.uint8)
        coded = convolutional_encode(sent)
        llrs = 2 * coded.astype("f4") - 1 + 0.8 * rng.standard_normal(coded.shape, "f4")
        return ftnlsd.viterbi_decode(llrs) != sent

    first, last = errors(12_000_000).reshape(6, -1).mean(1)[[0, -1]]
    assert last == pytest.approx(first, rel=0.15)
    by_place = errors((20_000, 100)).mean(0)
    assert max(by_place[:5].mean(), by_place[-5:].mean()) < by_place[40:60].mean()


def test_shapes_erasures_and_certain_bits(rng):
    sent = rng.integers(0, 2, (2, 3, 50), np.uint8)
    llrs = 2.0 * convolutional_encode(sent) - 1
    llrs[..., 10] *= np.inf
    llrs[..., 30:32] = np.nan
    np.testing.assert_array_equal(ftnlsd.viterbi_decode(llrs), sent)
    assert ftnlsd.viterbi_decode(llrs[:0]).shape == (0, 3, 50)
    for bad in (np.zeros(13), np.zeros(10), 1.0):
        with pytest.raises(ValueError, match="shape"):
            ftnlsd.viterbi_decode(bad)
