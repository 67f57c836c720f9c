package rules

// defects break the rules on purpose, to show that the tests notice.
type defects struct {
	skipFencing    bool // a primary leads without hearing from a majority
	ignoreData     bool // or although one of that majority has more
	trustAmnesiacs bool // a node that has lost data does not Forget
	skipProbes     bool // a read is answered without asking
	hurryRoster    bool // a change of the roster does not wait for the last
}

func builtInDefects() defects { return defects{skipFencing: unfenced} }
