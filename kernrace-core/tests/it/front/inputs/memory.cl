// 2.0
typedef struct { int key; float2 at; bool seen; } Item;

kernel void only_the_bytes_named(global float4 *v, global int3 *t, global Item *items) {
    v[1].wx = v[0].yz;
    t[1] = t[0];
    items[1].at.y += 1;
    items[2] = items[0];
    vstore3(1.0f, 2, (global float *)v);
}

void split(int value, int *high, int *low) { *high = value >> 4; low[0] = value & 15; }
kernel void private_variables(global int *a, int n, int2 size) {
    int high, low[1], indexed[2] = { n };
    const char table[] = { 3, 1, 2 };
    Item item = { .key = size.y };
    split(n, &high, low);
    a[high + low[0]] = item.key + indexed[n] + table[n];
}

typedef struct { int words[100]; } Big;
kernel void big_copies(global Big *big) {
    Big zero = {};
    *big = zero;
}

kernel void atomics(global int *a, local atomic_uint *counter, counter32_t amd) {
    atomic_dec(a);
    atom_inc(amd);
    atomic_fetch_or_explicit(counter, 4, memory_order_relaxed, memory_scope_work_group);
    atomic_store(counter, 0);
}

kernel void groups(global float3 *a, int n) {
    local float3 tile[8];
    event_t event = async_work_group_strided_copy(tile, a, 8, n, 0);
    wait_group_events(1, &event);
    work_group_barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE, memory_scope_device);
    mem_fence(CLK_LOCAL_MEM_FENCE);
    work_group_broadcast(work_group_any(n), 1, 2);
}

const sampler_t nearest = CLK_FILTER_NEAREST | CLK_ADDRESS_CLAMP;
kernel void images(read_only image3d_t from, write_only image2d_t to) {
    write_imagef(to, get_image_dim(to) - 1, read_imagef(from, nearest, (float4)(0.5f)));
}
