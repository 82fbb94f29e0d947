mod gdal_entries;

#[global_allocator]
static ALLOCATOR: richness::Allocator = richness::Allocator;

fn main() -> std::process::ExitCode {
    richness::bind_gdal_with(gdal_entries::bind);
    richness::run_command_line()
}
