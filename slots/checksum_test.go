package slots

import (
	"testing"

	"github.com/sigurn/crc16"
	"pgregory.net/rapid"
)

func TestChecksumIsXMODEM(t *testing.T) {
	xmodem := crc16.MakeTable(crc16.CRC16_XMODEM)
	rapid.Check(t, func(t *rapid.T) {
		data := rapid.SliceOfN(rapid.Byte(), rapid.IntRange(0, 40).Draw(t, "least"), 60).Draw(t, "data")
		if got, want := checksum(data), crc16.Checksum(data, xmodem); got != want {
			t.Fatalf("got %#x, want %#x", got, want)
		}
	})
}

func BenchmarkChecksum(b *testing.B) {
	key, xmodem := []byte("key:000000123456"), crc16.MakeTable(crc16.CRC16_XMODEM)
	for name, sum := range map[string]func() uint16{
		"by eight": func() uint16 { return checksum(key) },
		"by one":   func() uint16 { return crc16.Checksum(key, xmodem) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				sum()
			}
		})
	}
}
