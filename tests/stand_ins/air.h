// SPDX-License-Identifier: GPL-3.0-or-later
// What the stand-ins share: the air is the file of signed bytes, I then Q, named by STAND_IN_AIR.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <thread>
#include <vector>

// Calls step(buffer) at the pace of the samples, until it fails or `is_on` is cleared.
template <typename Step>
void stream(const std::atomic<bool>& is_on, size_t bytes, double rate, Step step) {
    std::vector<unsigned char> buffer(bytes);
    const std::chrono::duration<double> period(bytes / 2 / rate);
    do {
        std::this_thread::sleep_for(period);
    } while (is_on && step(buffer));
}

// Silence follows the file's end.
inline void listen(FILE* air, std::vector<unsigned char>& buffer) {
    const size_t count = std::fread(buffer.data(), 1, buffer.size(), air);
    std::fill(buffer.begin() + count, buffer.end(), 0);
}

inline FILE* open_air(const char* mode) { return std::fopen(std::getenv("STAND_IN_AIR"), mode); }
