// Faulty: a fence stands in for the barrier, and a fence makes no work-item wait.
kernel void nbody(global const float4 *bodies, global float4 *accelerations, local float4 *tile, float softening)
{
    size_t id = get_local_id(0), width = get_local_size(0);
    float3 position = bodies[get_global_id(0)].xyz;
    float3 acceleration = 0.0f;

    for (size_t group = 0; group < get_num_groups(0); group++) {
        tile[id] = bodies[group * width + id];
        mem_fence(CLK_LOCAL_MEM_FENCE);
        for (size_t other = 0; other < width; other++) {
            float3 towards = tile[other].xyz - position;
            float inverse = rsqrt(dot(towards, towards) + softening);
            acceleration += tile[other].w * inverse * inverse * inverse * towards;
        }
        barrier(CLK_LOCAL_MEM_FENCE);
    }
    accelerations[get_global_id(0)] = (float4)(acceleration, 0.0f);
}
