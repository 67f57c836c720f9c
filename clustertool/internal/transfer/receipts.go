package transfer

import (
	"slices"
	"strings"
)

// cutReceipt parts a replicated idempotent XADD, which a client may not send with an ID, into
// a plain one and its XIDMPRECORD. Any other command comes back as it is.
func cutReceipt(name string, args []string) (add, receipt []string) {
	if name != "XADD" {
		return args, nil
	}
	add = slices.Clone(args[:2])
	for i := 2; i < len(args); {
		taken := 1
		switch option := strings.ToUpper(args[i]); option {
		case "NOMKSTREAM", "KEEPREF", "DELREF", "ACKED":
		case "MAXLEN", "MINID", "LIMIT":
			if taken = 2; i+1 < len(args) && (args[i+1] == "=" || args[i+1] == "~") {
				taken = 3
			}
		case "IDMP":
			receipt, i = append([]string{"XIDMPRECORD", args[1]}, args[i+1:min(i+3, len(args))]...), i+3
			continue
		case "IDMPAUTO": // the source's name for the message is not sent, so there is no receipt to make
			i += 2
			continue
		default:
			if receipt != nil {
				receipt = append(receipt, args[i])
			}
			return append(add, args[i:]...), receipt
		}
		add, i = append(add, args[i:min(i+taken, len(args))]...), i+taken
	}
	return args, nil
}
