# For g.extension, which runs make in a copy of this folder and names the original in SOURCE_URL:
#   g.extension extension=r.richness url=/path/to/richness/plugin
PGM = r.richness

CHECKOUT = $(SOURCE_URL)/..
# The program is built from the checkout. Without one, or without cargo, it is taken from the PATH.
BUILDS = $(shell test -f "$(CHECKOUT)/Cargo.toml" && command -v cargo)
PROGRAM = $(if $(BUILDS),$(CHECKOUT)/target/release/richness,richness)

default:
	$(if $(BUILDS),cargo build --release --locked --manifest-path "$(CHECKOUT)/Cargo.toml" --target-dir "$(CHECKOUT)/target")
	"$(PROGRAM)" --version

install:
	GRASS_ADDON_BASE="$(INST_DIR)" "$(PROGRAM)" install grass

.PHONY: default install
