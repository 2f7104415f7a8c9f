# An OpenBench or ShogiBench worker runs `make openbench` and expects ./shogitest.
.PHONY: openbench
openbench:
	cargo build --release --locked --target-dir target
	cp target/release/tachiai shogitest
