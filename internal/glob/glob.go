// Package glob matches the patterns of KEYS, SCAN and PSUBSCRIBE.
//
// A pattern is a run of bytes in which * matches any bytes, ? any one byte,
// [abc], [a-c] and [^abc] one byte of a class, and \ makes the next byte
// literal. Every pattern is valid: a class that is never closed ends with the
// pattern, and a final \ stands for itself.
//
// Matching takes time proportional to len(pattern) * len(name) at worst, and
// does not allocate.
package glob

// Text is the type of a pattern or a name.
type Text interface{ ~string | ~[]byte }

// Match reports whether the whole name matches the pattern.
func Match[P, N Text](pattern P, name N) bool { return match(pattern, name, false) }

// MatchFold is Match without regard to the case of ASCII letters.
func MatchFold[P, N Text](pattern P, name N) bool { return match(pattern, name, true) }

// IsLiteral reports whether the pattern matches nothing but itself.
func IsLiteral[P Text](pattern P) bool {
	for i := range len(pattern) {
		switch pattern[i] {
		case '*', '?', '[', '\\':
			return false
		}
	}
	return true
}

// Every token but * matches exactly one byte, so whatever an earlier star could
// absorb, a later one can too. Only the latest star is ever retried.
func match[P, N Text](pattern P, name N, fold bool) bool {
	p, n := 0, 0
	afterStar, absorbed := -1, 0
	for n < len(name) {
		if p < len(pattern) {
			if pattern[p] == '*' {
				p++
				if p == len(pattern) {
					return true
				}
				afterStar, absorbed = p, n
				continue
			}
			if next, ok := matchToken(pattern, p, name[n], fold); ok {
				p, n = next, n+1
				continue
			}
		}
		if afterStar < 0 {
			return false
		}
		absorbed++
		p, n = afterStar, absorbed
	}
	for p < len(pattern) && pattern[p] == '*' {
		p++
	}
	return p == len(pattern)
}

// matchToken matches c against the token at p, and returns where the next starts.
func matchToken[P Text](pattern P, p int, c byte, fold bool) (next int, ok bool) {
	switch pattern[p] {
	case '?':
		return p + 1, true
	case '[':
		return matchClass(pattern, p+1, c, fold)
	case '\\':
		if p+1 < len(pattern) {
			p++
		}
	}
	return p + 1, lower(pattern[p], fold) == lower(c, fold)
}

func matchClass[P Text](pattern P, p int, c byte, fold bool) (next int, ok bool) {
	negated := p < len(pattern) && pattern[p] == '^'
	if negated {
		p++
	}
	c = lower(c, fold)
	found := false
	for ; p < len(pattern) && pattern[p] != ']'; p++ {
		first, last := pattern[p], pattern[p]
		switch {
		case first == '\\' && p+1 < len(pattern):
			p++
			first, last = pattern[p], pattern[p]
		case p+2 < len(pattern) && pattern[p+1] == '-':
			p += 2
			last = pattern[p]
		}
		first, last = lower(first, fold), lower(last, fold)
		found = found || min(first, last) <= c && c <= max(first, last)
	}
	return min(p+1, len(pattern)), found != negated
}

func lower(c byte, fold bool) byte {
	if fold && 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}
