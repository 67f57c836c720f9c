package rules

// A defect breaks a rule on purpose, to show that the tests notice. Only the
// build tags invariants and unfenced can plant one.
type defect uint8

const (
	skipFencing defect = 1 << iota // a primary leads without hearing from a majority
	ignoreData                     // or although one of that majority has more
	skipProbes                     // a read is answered without asking
	hurryRoster                    // a change of the roster does not wait for the last
)
