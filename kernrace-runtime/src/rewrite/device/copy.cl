// Asynchronous copies, which touch their source and their target from the call until the wait.
//
// The group copies at once, and keeps a description of both sides. At each barrier and wait until
// the copy is complete, it looks for work-items that have touched those cells in this interval.

// The words that describe one side. Side 0 is in local memory and side 1 in global memory.
#define KR_SIDE_CELL 0   // the first cell
#define KR_SIDE_WIDTH 1  // cells per element
#define KR_SIDE_STRIDE 2 // cells from one element to the next
#define KR_SIDE_COUNT 3  // elements, or 0 if this side has no cells
#define KR_SIDE_PLACE 4
#define KR_SIDE_AT 5
#define KR_SIDE_FORM 6   // bit 0 says that it is written, then 2 bits of shift, then the event
#define KR_SIDE_WORDS 7

KR_INLINE __local ulong *kr_side(KR_SELF, uint slot, uint side)
{
    return kr->copies + (2 * slot + side) * KR_SIDE_WORDS;
}

// How many of `count` elements of `size` bytes, `stride` elements apart, lie within an object.
KR_INLINE ulong kr_fitting(ulong at, ulong bytes, ulong size, ulong stride, ulong count)
{
    if (!kr_fits(at, size, bytes))
        return 0;
    return stride ? min(count, (bytes - at - size) / size / stride + 1) : count;
}

// A free slot, or KR_COPY_SLOTS if there is none.
KR_INLINE uint kr_open_copy(KR_SELF, uint site)
{
    uint slot = popcount(kr->copying & ~(kr->copying + 1));
    if (slot < KR_COPY_SLOTS)
        kr->copying |= 1u << slot;
    else
        kr_note(kr, site, 0, KR_EXHAUSTED);
    return slot;
}

KR_INLINE void kr_describe(KR_SELF, uint slot, uint side, ulong cell, ulong width, ulong stride, ulong count,
                           uint place, ulong at, ulong form)
{
    if (kr->lid == 0 && slot < KR_COPY_SLOTS) {
        __local ulong *words = kr_side(kr, slot, side);
        words[KR_SIDE_CELL] = cell;
        words[KR_SIDE_WIDTH] = width;
        words[KR_SIDE_STRIDE] = stride * width;
        words[KR_SIDE_COUNT] = count;
        words[KR_SIDE_PLACE] = place;
        words[KR_SIDE_AT] = at;
        words[KR_SIDE_FORM] = form;
    }
}

KR_INLINE bool kr_covers(__local ulong *words, ulong cell)
{
    ulong step = cell - words[KR_SIDE_CELL];
    ulong stride = words[KR_SIDE_STRIDE];
    ulong element = stride ? step / stride : 0;
    return element < words[KR_SIDE_COUNT] && step - element * stride < words[KR_SIDE_WIDTH];
}

// What the work-items of this group have done to a cell in this interval, as a word or 0.
KR_INLINE uint kr_touched(KR_SELF, uint side, ulong cell)
{
#if KR_HAS_LOCAL_CELLS
    if (side == 0)
        return kr_local_state(kr->local_cells[cell], kr->local_me) ? kr->local_cells[cell] : 0;
#endif
#if KR_HAS_GLOBAL_CELLS
    uint inner = kr->global_cells[cell + KR_GLOBAL_CELLS];
    bool is_ours = !((kr->global_cells[cell] ^ kr->global_me) & (KR_GLOBAL_OWNER | KR_SHARED));
    if (is_ours && kr->inner_me != KR_NOBODY && kr_inner_state(inner, kr->inner_me))
        return inner;
#endif
    return 0;
}

// Must stand between two barriers.
KR_INLINE void kr_check_copies(KR_SELF)
{
    for (uint each = 0; kr->copying >> each / 2; each++) {
        uint slot = each / 2, side = each % 2;
        __local ulong *words = kr_side(kr, slot, side);
        ulong cells = kr->copying >> slot & 1 ? words[KR_SIDE_COUNT] * words[KR_SIDE_WIDTH] : 0;
        for (ulong i = kr->lid; i < cells; i += kr->size) {
            ulong step = i / words[KR_SIDE_WIDTH] * words[KR_SIDE_STRIDE] + i % words[KR_SIDE_WIDTH];
            ulong cell = words[KR_SIDE_CELL] + step;
            ulong at = words[KR_SIDE_AT] + (step << (words[KR_SIDE_FORM] >> 1 & 3));
            uint place = words[KR_SIDE_PLACE];
            bool writes = words[KR_SIDE_FORM] & 1;
            uint seen = kr_touched(kr, side, cell);
            uint4 fault = 0;
            if (seen && (writes || (seen & 7) >= KR_KEPT)) {
                uint kind = !writes && (seen & 7) == KR_KEPT ? KR_BENIGN : KR_HARMFUL;
                uint other = seen >> 4 & (side ? KR_INNER_TAG : KR_LOCAL_TAG);
                fault.x = KR_RACE(kind, 0, writes ? KR_MIXED : KR_READ, side ? KR_INNER_NUMBER : KR_LOCAL_NUMBER, other);
                fault.y = seen;
            }
            for (uint earlier = 0; earlier < slot; earlier++) {
                __local ulong *rival = kr_side(kr, earlier, side);
                if (kr->copying >> earlier & 1 && (writes || rival[KR_SIDE_FORM] & 1) && kr_covers(rival, cell))
                    fault = (uint4)(KR_COPIES_OVERLAP, (uint)rival[KR_SIDE_PLACE], 0, 0);
            }
            kr_report(kr, place, at, fault);
        }
    }
}

KR_INLINE void kr_wait(KR_SELF, uint site, int count, __private uint *events)
{
    uint hash = 0, waited = 0;
    if (!kr->skip)
        for (int i = 0; i < count; i++)
            hash = kr_fold(hash + 1, events[i]);
    if (kr_agree(kr, site, hash)) {
        kr_check_copies(kr);
        for (uint slot = 0; kr->copying >> slot; slot++)
            for (int i = 0; i < count; i++)
                if (kr_side(kr, slot, 0)[KR_SIDE_FORM] >> 3 == events[i])
                    waited |= 1u << slot;
        kr->copying &= ~waited;
    }
    barrier(KR_FENCES);
}
