package slots

import "github.com/sigurn/crc16"

// byteAt[n][b] is the CRC16 (XMODEM) of the byte b followed by n zero bytes.
// A CRC is linear, so that of eight bytes is the XOR of eight entries, which
// load in parallel where a byte at a time would wait for each in turn.
var byteAt = func() (table [8][256]uint16) {
	xmodem := crc16.MakeTable(crc16.CRC16_XMODEM)
	for n := range table {
		message := make([]byte, n+1)
		for b := range table[n] {
			message[0] = byte(b)
			table[n][b] = crc16.Checksum(message, xmodem)
		}
	}
	return table
}()

func checksum(data []byte) (crc uint16) {
	for ; len(data) >= 8; data = data[8:] {
		crc = byteAt[7][data[0]^byte(crc>>8)] ^ byteAt[6][data[1]^byte(crc)] ^
			(byteAt[5][data[2]] ^ byteAt[4][data[3]] ^ byteAt[3][data[4]] ^
				byteAt[2][data[5]] ^ byteAt[1][data[6]] ^ byteAt[0][data[7]])
	}
	for _, b := range data {
		crc = crc<<8 ^ byteAt[0][b^byte(crc>>8)]
	}
	return crc
}
