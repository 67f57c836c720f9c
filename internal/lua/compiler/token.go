package compiler

import "fmt"

// A token below 256 is that character.
type token int

const (
	tokenAnd token = iota + 256
	tokenBreak
	tokenDo
	tokenElse
	tokenElseif
	tokenEnd
	tokenFalse
	tokenFor
	tokenFunction
	tokenIf
	tokenIn
	tokenLocal
	tokenNil
	tokenNot
	tokenOr
	tokenRepeat
	tokenReturn
	tokenThen
	tokenTrue
	tokenUntil
	tokenWhile
	tokenConcat
	tokenDots
	tokenEqual
	tokenGreaterEqual
	tokenLessEqual
	tokenNotEqual
	tokenNumber
	tokenName
	tokenString
	tokenEOF
)

var spellings = [...]string{
	"and", "break", "do", "else", "elseif", "end", "false", "for", "function", "if", "in", "local", "nil", "not", "or",
	"repeat", "return", "then", "true", "until", "while", "..", "...", "==", ">=", "<=", "~=", "<number>", "<name>", "<string>", "<eof>",
}

func (t token) String() string {
	switch {
	case t >= tokenAnd:
		return spellings[t-tokenAnd]
	case t < ' ' || t == 0x7f:
		return fmt.Sprintf("char(%d)", int(t))
	}
	return string([]byte{byte(t)})
}

// wordToken returns a keyword's token, or else tokenName.
func wordToken(word string) token {
	for t := tokenAnd; t <= tokenWhile; t++ {
		if spelling := spellings[t-tokenAnd]; spelling[0] == word[0] && spelling == word {
			return t
		}
	}
	return tokenName
}

// lexeme is a token with its value.
type lexeme struct {
	token  token
	text   string // of a name or a number, or the value of a string
	number float64
	// opener and closer are the delimiters of a string.
	opener, closer string
}

// shown is how the lexeme appears in an error.
func (l *lexeme) shown() string {
	if l.token == tokenName || l.token == tokenNumber || l.token == tokenString {
		return l.opener + l.text + l.closer
	}
	return l.token.String()
}
