// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <hwy/aligned_allocator.h>

#include <new>

namespace ftnlsd {

// Aligned working memory that only grows. Growing discards the contents.
template <typename T>
class Scratch {
public:
    T* reserve(size_t size) {
        if (size > capacity_) {
            capacity_ = 0;
            data_ = hwy::AllocateAligned<T>(size + size / 2);
            if (!data_) throw std::bad_alloc();
            capacity_ = size + size / 2;
        }
        return data_.get();
    }

private:
    hwy::AlignedFreeUniquePtr<T[]> data_;
    size_t capacity_ = 0;
};

}  // namespace ftnlsd
