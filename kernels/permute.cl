// Moves each value to the place that `places` names. kernrace.toml states that no place occurs twice.
kernel void permute(global const float *in, global const uint *places, global float *out)
{
    size_t id = get_global_id(0);
    out[places[id]] = in[id];
}
