#[global_allocator]
static ALLOCATOR: richness::Allocator = richness::Allocator;

fn main() -> std::process::ExitCode {
    richness::run_command_line()
}
