// SPDX-License-Identifier: GPL-3.0-or-later
// A worker's output items and tags, on their way to the block's buffer.
#pragma once

#include <gnuradio/tags.h>

#include <algorithm>
#include <deque>
#include <map>
#include <memory>
#include <vector>

namespace ftnlsd {

// Bytes that stay valid while `owner` is held. Null stands for zeros.
struct Piece {
    const char* bytes;
    size_t size;
    std::shared_ptr<const void> owner;

    Piece cut_front(size_t count) {
        const Piece front{bytes, count, owner};
        if (bytes) bytes += count;
        size -= count;
        return front;
    }
};

// The offsets of its tags count from its first item.
struct TaggedPiece {
    Piece piece;
    std::vector<gr::tag_t> tags;
};

class OutputQueue {
public:
    explicit OutputQueue(size_t item_size) : item_size_(item_size) {}

    bool empty() const { return pieces_.empty(); }
    size_t front_items() const { return pieces_.front().size / item_size_; }
    void clear() { *this = OutputQueue(item_size_); }

    // The offsets of these tags count the items since the worker's stream began.
    void push(Piece piece, const std::vector<gr::tag_t>& tags) {
        if (piece.size) pieces_.push_back(std::move(piece));
        for (const gr::tag_t& tag : tags) tags_.emplace(tag.offset, tag);
    }

    // At most front_items(). A tag that came too late goes on the first of them.
    TaggedPiece pop(size_t count) {
        TaggedPiece front{pieces_.front().cut_front(count * item_size_), {}};
        if (!pieces_.front().size) pieces_.pop_front();
        const auto last = tags_.lower_bound(position_ + static_cast<int64_t>(count));
        for (auto each = tags_.begin(); each != last; each = tags_.erase(each)) {
            each->second.offset = std::max<int64_t>(each->first - position_, 0);
            front.tags.push_back(each->second);
        }
        position_ += static_cast<int64_t>(count);
        return front;
    }

    // Notes what was written to a buffer that holds `capacity` items, for rewind().
    void record(TaggedPiece written, size_t capacity) {
        recorded_bytes_ += written.piece.size;
        recorded_.push_back(std::move(written));
        while (recorded_bytes_ - recorded_.front().piece.size >= capacity * item_size_) {
            recorded_bytes_ -= recorded_.front().piece.size;
            recorded_.pop_front();
        }
    }

    // Queues the last `count` recorded items again, and forgets the others.
    void rewind(size_t count) {
        for (; count && !recorded_.empty(); recorded_.pop_back()) {
            auto& [piece, tags] = recorded_.back();
            const size_t items = piece.size / item_size_;
            const size_t skipped = items - std::min(count, items);
            piece.cut_front(skipped * item_size_);
            pieces_.push_front(piece);
            count -= items - skipped;
            position_ -= static_cast<int64_t>(items - skipped);
            for (const gr::tag_t& tag : tags) {
                if (tag.offset < skipped) continue;
                tags_.emplace(position_ + static_cast<int64_t>(tag.offset - skipped), tag);
            }
        }
        recorded_.clear();
        recorded_bytes_ = 0;
    }

private:
    size_t item_size_;
    std::deque<Piece> pieces_;
    std::multimap<int64_t, gr::tag_t> tags_;
    int64_t position_ = 0;  // of the first queued item, in the worker's stream
    std::deque<TaggedPiece> recorded_;
    size_t recorded_bytes_ = 0;
};

}  // namespace ftnlsd
