// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fft.h"

#include <fftw3.h>

namespace ftnlsd {
namespace {

// GNU Radio plans transforms too, from threads of its own.
const bool kPlannerIsLocked = (fftwf_make_planner_thread_safe(), true);

// Plans are not chosen by timing, which would let the rounding differ from run to run.
template <int kSign>
void transform(const float* in, float* out) {
    const auto from = reinterpret_cast<fftwf_complex*>(const_cast<float*>(in));
    const auto to = reinterpret_cast<fftwf_complex*>(out);
    static const fftwf_plan plan = fftwf_plan_dft_1d(kFftSize, from, to, kSign, FFTW_ESTIMATE);
    fftwf_execute_dft(plan, from, to);
}

}  // namespace

void forward_fft(const float* in, float* out) { transform<FFTW_FORWARD>(in, out); }
void inverse_fft(const float* in, float* out) { transform<FFTW_BACKWARD>(in, out); }

}  // namespace ftnlsd
