// Writes to images. A texel cannot be read back, so a hash of it stands in for its value, in as
// many words after the image's cells.

KR_INLINE bool kr_texel(KR_SELF, uint site, uint tag, uint object, int4 where, int4 size, uint4 texel)
{
    uint place = site | object << 16;
    ulong at = (where.x & 0x1fffff) | (ulong)(where.y & 0x1fffff) << 21 | (ulong)(where.z & 0x1fffff) << 42;
    if (any(where.xyz < 0) || any(where.xyz >= size.xyz)) {
        kr_note(kr, place, at, KR_OUTSIDE);
        return false;
    }
#if KR_SHADOWS_IMAGES
    ulong cell = KR_FIRST_CELL(object) + ((ulong)where.z * size.y + where.y) * size.x + where.x;
    uint hash = kr_mix(kr_mix(kr_mix(kr_mix(texel.x) + texel.y) + texel.z) + texel.w) | 1;
    __global uchar *data = (__global uchar *)(kr->global_cells + cell + KR_BYTES(object));
    kr_report(kr, place, at, kr_global(kr, KR_CHANGED, tag, cell, data, 2, hash));
#endif
    return true;
}
