fn main() {
    kernrace_build::check();
}
