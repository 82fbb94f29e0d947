# For g.extension, which runs make in a copy of this folder and names the original in SOURCE_URL:
#   g.extension extension=r.richness url=/path/to/richness/plugin
# The program lists its modules itself, so none is named here. For each one that is, g.extension would ask
# GitHub for the official add-ons, and fail without a network.

CHECKOUT = $(SOURCE_URL)/..

# The program is built from the checkout. Without one, or without cargo, it is taken from the PATH.
default:
	if test -f "$(CHECKOUT)/Cargo.toml" && command -v cargo; then \
		(cd "$(CHECKOUT)" && cargo build --release --locked --target-dir target) && \
		cp "$(CHECKOUT)/target/release/richness" program; \
	elif command -v richness; then \
		cp "$$(command -v richness)" program; \
	else \
		echo "Give url= the whole path of plugin/ in a checkout, and install Rust; or put richness on the PATH." >&2; \
		exit 1; \
	fi

install:
	GRASS_ADDON_BASE="$(INST_DIR)" ./program install grass

.PHONY: default install
