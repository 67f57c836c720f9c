module github.com/slotd/slotd

go 1.26.0

require (
	github.com/sigurn/crc16 v0.0.0-20211026045750-20ab5afb07e3
	github.com/tidwall/btree v1.8.2
	pgregory.net/rapid v1.3.0
)

require gopkg.in/yaml.v3 v3.0.1

require golang.org/x/sys v0.51.0
