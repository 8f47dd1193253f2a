# A screen, then the robustness of one module:  make -f configs/make/Makefile OUT=analysis
# sled writes each command's .json last, so that file stands for the whole result.
CASES ?= example_data/cases.parquet
CONTROLS ?= example_data/controls.parquet
MODULES ?= example_data/modules.tsv
FOCUS ?= magenta
OUT ?= sled_results

INPUTS = --cases '$(CASES)' --controls '$(CONTROLS)' --modules '$(MODULES)'

.PHONY: all
all: $(OUT)/run.json $(OUT)/robustness.json

# --force replaces results from older inputs. Checkpoints that still fit are reused.
$(OUT)/run.json: $(CASES) $(CONTROLS) $(MODULES)
	sled run $(INPUTS) --sparsity 0.2,0.3 --out '$(OUT)' --force

$(OUT)/robustness.json: $(OUT)/run.json
	sled robustness $(INPUTS) --select '$(FOCUS)' --sparsity 0.3 --out '$(OUT)' --force
