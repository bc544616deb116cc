# The compiled kernels; gr-ftnlsd/include/ftnlsd/ documents them.
import enum
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, overload

from .checks import Array

BURST_NOISE_RANGE: tuple[float, float]
CARRIER_PHASES: int
CODE_GENERATORS: tuple[int, int]
CODE_MEMORY: int
MAX_CODE_MEMORY: int
MAX_GENERATORS: int
TRAJECTORY_STEP: int
EP_MARGIN: int
FIRST_DRIFT_PILOTS: int
LARGEST_LDPC_LLR: int
LARGEST_SAMPLE: float
LEVEL_SYMBOLS: int
MAX_COLUMNS: int
MAX_LDPC_COLUMN_WEIGHT: int
MAX_LIST_SIZE: int
MAX_M_BCJR_MEMORY: int
MAX_M_BCJR_PATHS: int
MAX_TRELLIS_BRANCHES: int
MAX_TRELLIS_MEMORY: int
MOST_SLIDING_PATHS: int
MOST_STEPS: int
NUM_FEATURES: int
ACQUISITION_MARGIN: int
ECHO_SPREAD: int
LOOK_BACK: int
NUM_BATCH_FEATURES: int
SLIDING_MARGIN: int
TAIL_BITING_GENERATORS: tuple[int, ...]
TAIL_SYMBOLS: int

class Paths:
    def __init__(self, direct: Channel, taps: Array, slopes: Array, main: int, /) -> None: ...
    def sound(
        self,
        means: Array,
        variances: Array,
        received: Array,
        noise: float,
        interference_gain: float,
        /,
    ) -> Channel: ...

class Pulse:
    def __init__(
        self,
        filters: Array,
        sps: int,
        paths: Paths,
        tau: float,
        halves: list[tuple[Array, Array]],
        /,
    ) -> None: ...

class TrackStart:
    frequency: float
    noise: float
    def __init__(self, position: float, frequency: float, noise: float, /) -> None: ...

class PhaseTrajectory:
    def __init__(self, positions: Array, phases: Array, /) -> None: ...

class Track:
    samples: Array
    trajectory: PhaseTrajectory | None
    sps: int
    start: float
    end: float
    frequency: float
    final_frequency: float
    clock: float
    gain: float
    first_gain: float
    phase_cost: float
    # A knot is a row of time, position, phase, gain and noise.
    def __init__(self, pulse: Pulse, samples: Array, knots: Array, /) -> None: ...
    def position_at(self, times: Array, /) -> Array: ...
    def phase_at(self, times: Array, /) -> Array: ...
    def symbol_samples(self, first: int, count: int, /) -> Array: ...
    def sampled(self, others: Array, first: int, count: int, /) -> Array: ...
    def straightened(self, frequency: float, /) -> Track: ...
    def steady(self, start: TrackStart, clock: float, /) -> Track: ...
    def turned(self, radians_a_symbol: float, /) -> Track: ...

class Modulation:
    def __init__(
        self, alphabet: Alphabet, rails: int, unit: float, scale: complex, pilot_labels: Array, /
    ) -> None: ...

class PayloadLayout:
    slots: int
    later_pilots: Array
    def __init__(
        self, modulation: Modulation, start: int, codewords: int, symbols: int, spacing: int, /
    ) -> None: ...
    def row_of(self, numbers: Array, filling: int, /) -> Array: ...
    def with_pilots(self, data: Array, /) -> Array: ...
    def rows(
        self, received: Array, leading: Array, taps: Array, rails: int, codewords: list[int], /
    ) -> Array: ...

class KnownBurst:
    preamble_and_header: Array
    def __init__(
        self, pulse: Pulse, form: HeaderFormat, header: bytes, layout: PayloadLayout, /
    ) -> None: ...
    # (means, variances)
    def symbols(self) -> tuple[Array, Array]: ...
    def track_pilots(
        self,
        samples: Array,
        acquisition: Acquisition,
        channel: Channel,
        trajectory: PhaseTrajectory | None,
        /,
    ) -> Estimate: ...
    def track_in(
        self, stream: Stream, end: float, acquisition: Acquisition, until: int, /
    ) -> Estimate: ...

class Estimate:
    acquisition: Acquisition
    channel: Channel
    track: Track
    noises: list[float]
    snr: float
    best_snr: float
    channel_energy: float
    has_echoes: bool
    is_at_tracking_limit: bool
    is_jammed: bool
    # (start, end, first_frequency, frequency, final_frequency)
    placement: tuple[float, float, float, float, float]
    def __init__(
        self,
        burst: KnownBurst,
        acquisition: Acquisition,
        channel: Channel,
        track: Track,
        noises: list[float],
        /,
    ) -> None: ...
    def symbol_samples(self, first: int, count: int, /) -> Array: ...
    def payload_samples(self) -> Array: ...
    def track_up_to(self, end: int, trajectory: PhaseTrajectory | None, /) -> Track: ...
    def of_training(self) -> Estimate: ...
    def with_echoes(self) -> Estimate: ...
    def without_image(self) -> Estimate: ...
    def amplified(self, ratio: float, /) -> Estimate: ...
    def refined(self, means: Array, variances: Array, /) -> Estimate: ...
    # (what the symbols leave unexplained, its weights)
    def residual(self, means: Array, variances: Array, /) -> tuple[Array, Array]: ...
    # Both give (the share of the energy that is explained, the share that is expected).
    def pilot_match(self, first: int, end: int, step: float, /) -> tuple[float, float]: ...
    def tail_match(self, symbols: Array, /) -> tuple[float, float]: ...
    def peak_power(self) -> float: ...
    # (the ratio, its standard deviation)
    def data_power(self) -> tuple[float, float]: ...
    def noise_rise(self) -> float: ...
    def header_tone_peak(self) -> float: ...
    def spectrum_change(self) -> float: ...

class Codewords:
    are_given_up: bool
    bits: Array
    def __init__(self, burst: KnownBurst, info_bits: int, /) -> None: ...
    # (codewords, their noise on each rail) for each batch
    def begin_try(
        self, noises: list[float], is_checked: bool, /
    ) -> list[tuple[list[int], float]]: ...
    def keep_labels(self, codewords: list[int], sent: Array, /) -> None: ...
    def packed(self, scrambler: Array, apart: bool, /) -> bytes: ...
    def judge(self, passed: list[bool], /) -> None: ...
    def unlabelled(self, is_decoded: bool, /) -> list[int]: ...
    def last_symbols(self, count: int, /) -> Array: ...
    # (means, variances)
    def soft_symbols(self, gain: float, /) -> tuple[Array, Array]: ...
    passes: int
    def rows(self, estimate: Estimate, codewords: list[int], rails: int, /) -> Array: ...
    def decode(
        self,
        codewords: list[int],
        detector: object,
        decoder: object,
        passes: int,
        least_passes: int,
        needed_information: float,
        uses_pilots: bool,
        tells_failure: bool,
        /,
    ) -> None: ...

class Thresholds:
    def __init__(self, speeds: Array, needs_db: Array, are_binary: list[bool], /) -> None: ...
    def fastest(self, esn0_db: float, below: float = ...) -> int | None: ...

class Tuning:
    def __init__(self, sps: int, offset: float, /) -> None: ...
    def with_offset(self, offset: float, /) -> Tuning: ...
    # Each is (sample, frequency).
    def after(self, fixes: Sequence[tuple[float, float]], /) -> Tuning: ...
    def centres(self, sample: float, /) -> list[float]: ...
    def searches_like(self, other: Tuning, first: float, end: float, /) -> bool: ...

class Harmonics:
    def __init__(
        self, orders: list[int], table: Array, largest_radius: float, information: float, /
    ) -> None: ...

class PhaseLikelihood:
    orders: list[int]
    terms: Array
    information: Array
    @staticmethod
    def of_known_symbols(estimate: Estimate, track: Track, count: int, /) -> PhaseLikelihood: ...
    @staticmethod
    def of_all_symbols(
        estimate: Estimate, track: Track, means: Array, variances: Array, harmonics: Harmonics, /
    ) -> PhaseLikelihood: ...

class CarrierTrellis:
    def __init__(
        self, frequencies: int, circle: Array, slip: float, bend: float, jump: float, depth: int, /
    ) -> None: ...
    def push(self, blocks: Array, /) -> None: ...
    # (frequency, phase) for each block
    def path(self) -> list[tuple[int, int]]: ...

class Stream:
    def __init__(self, first: int, older: Array, newer: Array, has_ended: bool, /) -> None: ...
    def view(self, start: int, end: int, /) -> Array: ...
    def own_samples(self, found: Candidate, end: float, sps: int, /) -> Array: ...

class Candidate:
    place: float
    centre: float
    is_inverted: bool
    correlation: float
    is_jammed: bool
    def __init__(
        self,
        origin: int,
        centre: float,
        start: float,
        frequency: float,
        is_inverted: bool,
        correlation: float,
        /,
    ) -> None: ...

class BurstSearch:
    period: int
    def __init__(
        self,
        shape: Array,
        block_mask: Array,
        hop_mask: Array,
        lags: list[int],
        sps: int,
        max_frequency: float,
        threshold: float,
        /,
    ) -> None: ...
    # (the preamble's place or else where to go on, the preamble)
    def next(
        self, stream: Stream, place: int, until: int, tuning: Tuning, /
    ) -> tuple[float, Candidate | None]: ...

class HeaderFormat:
    length: int
    def __init__(
        self, training: Array, signs: Array, hold: int, copies: int, is_tail_biting: bool, /
    ) -> None: ...
    def symbols(self, header: bytes, /) -> Array: ...

class Acquisition:
    found: Candidate
    channel: Channel
    start: TrackStart
    out_of_band: float
    header: Array

class HeaderAcquirer:
    def __init__(self, pulse: Pulse, form: HeaderFormat, /) -> None: ...
    # Both also give the likeliest bytes of the header.
    def acquire(self, samples: Array, found: Candidate, /) -> tuple[Acquisition, bytes]: ...
    def acquire_in(
        self, stream: Stream, found: Candidate, end: float, /
    ) -> tuple[Acquisition, bytes]: ...
    def as_found(self, acquisition: Acquisition, /) -> Acquisition: ...
    def derotated(self, acquisition: Acquisition, track: Track, /) -> Acquisition: ...
    def decode(self, header: Array, phase_error: float, /) -> bytes: ...

class Channel:
    taps: Array
    has_echoes: bool
    def __init__(self, taps: Array, slope: Array, has_echoes: bool, /) -> None: ...

class Alphabet:
    def __init__(self, levels: list[float], labels: list[int], nu: float, /) -> None: ...

class Method(enum.Enum):
    BREADTH_FIRST = ...
    FIXED_DEPTH_FIRST = ...
    SHRINKING_DEPTH_FIRST = ...

class LlrFormula(enum.Enum):
    LIST_SUMS = ...
    NEAREST_RIVAL = ...

class RadiusNet:
    def __init__(self, layers: list[tuple[Array, Array]], /) -> None: ...

class Lattice:
    def __init__(
        self, rotation: Array, factor: Array, alphabet: Alphabet, loading: float = 0
    ) -> None: ...

class BchCode:
    parity_bits: int
    def __init__(self, primitive: int, correctable: int, /) -> None: ...
    def parity(self, bits: Array, /) -> Array: ...
    def correct(self, words: Array, /) -> tuple[Array, Array]: ...

class Shaper:
    def __init__(
        self, alphabet: Alphabet, amplitudes: int, bits: int, scrambler: Array, /
    ) -> None: ...
    def shape(self, bits: Array, /) -> Array: ...
    def unshape(self, labels: Array, /) -> tuple[Array, Array]: ...

class PolynomialCode:
    def __init__(self, generators: Sequence[int], is_recursive: bool, /) -> None: ...
    def encode(self, bits: Array, /) -> Array: ...
    def viterbi(self, llr: Array, /) -> Array: ...
    def extrinsic(self, llr: Array, prior: Array, /) -> tuple[Array, Array]: ...

class LdpcCode:
    def __init__(
        self, circulant: int, layers: int, addresses: list[list[int]], info_bits: int, /
    ) -> None: ...
    def cut(self, info_bits: int, sent_parity: int, /) -> LdpcCode: ...
    def encode(self, bits: Array, /) -> Array: ...

class QcGraph:
    def __init__(
        self, circulant: int, groups: int, layers: list[list[tuple[int, int]]], /
    ) -> None: ...

class LdpcPlan:
    @overload
    def __init__(self, graph: LdpcCode, bits: Array, for_bytes: bool, /) -> None: ...
    @overload
    def __init__(self, graph: QcGraph, bits: Array, for_bytes: bool, /) -> None: ...
    def decoder(
        self,
        first_iterations: int,
        iterations: int,
        most_iterations: int,
        many_unsatisfied: int,
        stalled_passes: int,
        decodes_twice: bool,
        starts_in_bytes: bool,
        /,
    ) -> SisoDecoder: ...

class ShortenedChannel:
    def __init__(
        self,
        from_samples: Array,
        from_means: Array,
        coupling: Array,
        warmup: int,
        is_log_map: bool,
        /,
    ) -> None: ...
    def detector(self, rows: Array, margin: int, noise_var: float, /) -> SisoDetector: ...

class SparseLdpc:
    def __init__(
        self, length: int, checks: list[list[int]], pivots: list[tuple[int, int]], /
    ) -> None: ...
    def settle(self, words: Array, /) -> Array: ...

class Progress(NamedTuple):
    done: Array
    bits: Array
    failed: Array
    feedback: Array | None

class SisoDetector:
    @property
    def counts(self) -> dict[str, int]: ...
    def extrinsic(self, prior: Array | None, frames: list[int] | None = None) -> Array: ...

class SisoDecoder:
    def __call__(self, llrs: Array, is_last: bool, /) -> Progress: ...

class Points:
    def __init__(self, points: list[complex], rails: int, nu: float, /) -> None: ...

class PeakReducer:
    size: int
    margin: int
    overlap: int
    hop: int
    def __init__(self, band: float, /) -> None: ...
    def reduce(self, samples: Array, ceiling: float, gain: float, /) -> Array: ...

class EpChannel:
    def __init__(
        self, taps: list[complex], rails: int, choices: Alphabet | Points, unit: float, /
    ) -> None: ...
    def detector(
        self, rows: Array, noise_var: float, refine: bool, rounds: int, /
    ) -> SisoDetector: ...

class SlidingChannel:
    @overload
    def __init__(
        self,
        taps: Sequence[complex],
        rails: int,
        choices: Alphabet | Points,
        block_size: int,
        list_size: int,
        weights: Array,
        sizes: list[int],
        /,
    ) -> None: ...
    @overload
    def __init__(
        self,
        taps: Sequence[complex],
        rails: int,
        choices: Alphabet | Points,
        block_size: int,
        list_size: int,
        net: Callable[[list[float]], Sequence[float]],
        /,
    ) -> None: ...
    def detector(
        self, rows: Array, noise_var: float, full_pass: int = 1, is_in_loop: bool = False
    ) -> SlidingDetector: ...

class SlidingDetector(SisoDetector):
    trial: list[float] | None
    inputs: list[float]
    slots: int

class SphereProblem:
    @overload
    def __init__(
        self, lattice: Lattice, samples: Array, prior: Array | None, noise_var: Array | float, /
    ) -> None: ...
    @overload
    def __init__(
        self,
        matrices: Array,
        is_complex: bool,
        samples: Array,
        prior: Array | None,
        noise_var: Array | float,
        alphabet: Alphabet,
        /,
    ) -> None: ...
    def decode(
        self,
        method: Method,
        list_size: int,
        width: int,
        net: RadiusNet | None,
        radius: Array | None,
        offset: Array | None,
        step: float,
        formula: LlrFormula | None,
        keep: tuple[int, int] | None,
        /,
    ) -> tuple[Any, ...]: ...
    def describe(self, list_size: int = 1, net: RadiusNet | None = None) -> Array: ...

def all_below(values: Array, limit: float, /) -> bool: ...
def capacity_of(taps: Array, snr: float, /) -> float: ...
def code_extrinsic(llr: Array, warmup: int, /) -> Array: ...
def convolutional_decoder(
    bits: Array, puncturing: list[bool], mother_length: int, /
) -> SisoDecoder: ...
def convolutional_encode(bits: Array, /) -> Array: ...
def convolve_centred(samples: Array, taps: Array, /) -> Array: ...
def correlate(samples: Array, taps: Array, spacing: int = 1) -> Array: ...
def drifting_trajectory(
    estimate: Estimate, rough: PhaseTrajectory, span: int, /
) -> PhaseTrajectory: ...
def equalised_snr(estimate: Estimate, /) -> float: ...
def faint_tone(residual: Array, weights: Array, /) -> float | None: ...
def feature_flops(columns: int, /) -> int: ...

# (compressed, clipped, sensitivity)
def flattening_of(
    received: Array, symbols: Array, taps: Array, skipped: int, phases: list[tuple[Array, Array]], /
) -> tuple[float, float, float]: ...

# (means, variances)
def level_moments(alphabet: Alphabet, llrs: Array, /) -> tuple[Array, Array]: ...
def trellis_llr(
    drive: Array,
    prior: Array | None,
    alphabet: Alphabet,
    coupling: Array,
    curvature: float,
    warmup: int,
    is_log_map: bool,
    /,
) -> Array: ...
def trellis_operations(
    alphabet: Alphabet, memory: int, is_log_map: bool, drives: int, has_priors: bool, warmup: int, /
) -> int: ...

# (LLRs, operations)
def m_bcjr_llr(
    samples: Array,
    prior: Array | None,
    alphabet: Alphabet,
    taps: Array,
    noise_var: float,
    paths: int,
    backup_steps: int,
    is_block: bool,
    /,
) -> tuple[Array, int]: ...
def mapped_labels(bits: Array, levels_by_label: Array, /) -> Array: ...
def permutation(length: int, seed: int, /) -> Array: ...
def phasors(turns: Array, /) -> Array: ...
def poll_for_gil() -> None: ...
def polynomial_decoder(code: PolynomialCode, bits: Array, info_bits: int, /) -> SisoDecoder: ...

# (snr_db, gain_db, clock_ppm, effective_snr_db, the places of the modes advised)
def report_on(
    estimate: Estimate,
    decoded: Codewords | None,
    tries: int,
    speed: float,
    plain: Thresholds,
    finest: Thresholds,
    pilot_spacing: int,
    /,
) -> tuple[float, float, float, float, int | None, int | None]: ...

# (all, within blocks, the phase's walk, in the silence)
def residual_of(
    received: Array, symbols: Array, taps: Array, skipped: int, /
) -> tuple[float, float, float, float]: ...
def set_simd_target(name: str, /) -> None: ...
def shaped_order(
    code: LdpcCode, amplitudes: int, levels: int, planes: int, seed: int, /
) -> Array: ...
def simd_target() -> str: ...
def simd_targets() -> list[str]: ...
def spectrum_change(samples: Array, /) -> float: ...
def splitmix64(count: int, seed: int, /) -> Array: ...
def stepping_phases(likelihood: PhaseLikelihood, rough: Array, steps: list[int], /) -> Array: ...
def strongest_tone(samples: Array, /) -> float | None: ...

# (estimates, operations)
def successive_estimates(
    matched: Array,
    means: Array,
    prior: Array | None,
    alphabet: Alphabet,
    coupling: Array,
    go_back: int,
    variance: float,
    /,
) -> tuple[Array, int]: ...
def log_path_sum(
    target: Array,
    feedback: Array,
    levels: Array,
    log_weights: Array,
    paths: int,
    offsets: Array,
    survivor: Array | None,
    /,
) -> tuple[Array, int]: ...
def sum_product_decoder(code: SparseLdpc, bits: Array, iterations: int) -> SisoDecoder: ...
def tone_peak(received: Array, symbols: Array, taps: Array, /) -> float: ...

# (the information bits, whether each frame is known to be wrong, the passes in all)
def turbo_decode(
    detector: object, decoder: object, frames: int, inputs: int, info_bits: int, most_passes: int, /
) -> tuple[Array, Array, int]: ...
def viterbi(llr: Array, /) -> Array: ...
def windowed_order(code: LdpcCode, length: int, seed: int, /) -> Array: ...
def with_bch(inner: SisoDecoder, code: BchCode) -> SisoDecoder: ...
def with_positions(inner: SisoDecoder, positions: Array) -> SisoDecoder: ...
def with_shaper(inner: SisoDecoder, shaper: Shaper) -> SisoDecoder: ...
def isolate_burst(samples: Array, symbols: float, centre: float, invert: bool, /) -> Array: ...
def without_impulses(samples: Array, /) -> Array: ...
