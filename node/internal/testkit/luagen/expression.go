package luagen

import (
	"fmt"
	"strings"
)

// expand fills in a template. "$" and a letter stand for an expression of a type:
//
//	n a number    i a small integer    s a string     p a pattern     b a truth value
//	q a sequence  t any other table    f a function   o an object with metamethods
//	a anything but q and t             l a list of those               B a block
func (g *generator) expand(template string) string {
	var out strings.Builder
	for {
		plain, rest, found := strings.Cut(template, "$")
		if out.WriteString(plain); !found {
			return out.String()
		}
		out.WriteString(g.expression(rest[0]))
		template = rest[1:]
	}
}

func (g *generator) oneOf(templates ...string) string { return g.expand(g.pick(templates...)) }

func (g *generator) expression(kind byte) string {
	const maxDepth = 7
	g.depth++
	defer func() { g.depth-- }()
	switch {
	case kind == 'B':
		return g.block(1 + g.IntN(3))
	case kind == 'l':
		return g.list()
	case kind == 'i':
		return fmt.Sprint(g.IntN(12) - 4)
	case kind == 'p':
		return g.pattern()
	case kind == 'a':
		kind = "nnnsssbbfoxx"[g.IntN(12)]
	case strings.IndexByte("ns", kind) >= 0 && g.oneIn(25):
		kind = "nsbofxx"[g.IntN(7)]
	}
	if g.IntN(maxDepth) < g.depth {
		if name := g.local(string(kind)); name != "" && !g.oneIn(4) {
			return name
		}
		return g.literal(kind)
	}
	return g.compound(kind)
}

func (g *generator) literal(kind byte) string {
	switch kind {
	case 'n':
		return g.word("0 1 1 2 2 3 5 7 10 -1 -2 -0 0.5 2.5 .1 3. 1e3 1E-2 0x10 0xff 255 1e15 1e100 123456789012345 2^53 2^31 1/3 g1")
	case 's':
		return g.word(`'' 'a' 'b' "ab" 'abc' 'x\32y' '10' '0x1F' '\0322\t' '1e1' '-3.5' 'a\0b' '\200\n' "\"\\" '\a\q' 'hello,world' (g2) ([[long]]) ([=[]]]=]) 'A(b)c'`)
	case 'b':
		return g.word("true false nil")
	case 'q':
		return g.word("{} {1} {3,1,2} {'b','a';'c',} {5,3,8,1,9,2,7} {1,'x',2.5}")
	case 't':
		return g.word("{} {x=1,y='b'} {1,nil,3} {[1]='k',2,x={}} {[0]=0,[-1]=1,[1.5]=2,[true]=3}")
	case 'f':
		return g.word("out out clip type select")
	case 'o':
		return fmt.Sprintf("object(%d,%v)", g.IntN(32), g.oneIn(4))
	}
	if g.vararg && g.oneIn(3) {
		return "(...)"
	}
	return g.word("nil nil false g3 g4")
}

func (g *generator) compound(kind byte) string {
	switch kind {
	case 'n':
		return g.oneOf("$n + $n", "$n - $n", "$n * $n", "$n / $n", "$n % $n", "( $n + $n )", "( $n - $n ) * $n", "- $n", "(- $n )", "( $i ) ^ 2 ^ 1", "2 ^ $i",
			"#( $s )", "# $q", "( $b and $n or $n )", "math.floor( $n )", "math.abs( $n )", "(out( $n ))", "select('#', $l )", "( $o + $n )", "( $n * $o )", "( $n % $o )",
			"( 2 ^ $o )", "(- $o )", "(# $o )", "(tonumber( $s ) or $n )", "bit.bxor( $i , $i )", "( $n or $a )", "$n + $i", "$i - $n")
	case 's':
		return g.oneOf("$s .. $s", "( $s .. $n .. $s )", "( $n .. $s )", "( $s ):sub( $i , $i )", "( $s ):upper()", "string.rep( $s , $i )", "type( $a )", "tostring( 0 + $n )",
			"( $b and $s or $s )", "table.concat( $q , $s )", "(out( $s ))", "( $s .. $o .. $s .. $n )", "(string.gsub( $s , $p , $s ))", "( ( $s .. $s ) .. $s )", "( $s .. ( $b and $s or $s .. $s ) )")
	case 'b':
		op := g.word("< <= > >= == ~=")
		return g.oneOf("$n "+op+" $n", "( $s "+op+" $s )", "( $o "+op+" $o )", "( $n "+op+" $i )", "( $i "+op+" $n )", "( $a == $a )", "( $a ~= nil )", "not $a", "not ( $b )",
			"$b and $b", "$b or $b", "( $b or $b ) and $b", "not ( $a and $a )", "( not $b or $a )", "rawequal( $a , $a )")
	case 'q':
		return g.oneOf("{ $n or 1 , $n or 2 , $n or 3 }", "{ $s or 1 , $s or 2 }", "{unpack( $q )}", "{string.byte( $s ,1,-1)}")
	case 't':
		return g.oneOf("{ $l }", "{ x = $a , $a , y = $a ; $l }", "{ [ $a ] = $a , [ $i ] = $a , $a }", "setmetatable( { $l } , {__index = $t } )",
			"setmetatable( {} , {__newindex = $t , __index = $o } )")
	case 'f':
		return g.function("function", "")
	case 'o':
		return g.literal(kind)
	}
	return g.oneOf("( $a and $a )", "( $a or $a )", "( $a and $a or $a )", "( ( $a or $a ) and $a )", g.prefix('t')+"[ $a ]", g.prefix('t')+" .x", g.prefix('t')+"[ $i ]",
		g.prefix('q')+"[ $n ]", g.prefix('o')+".y", g.prefix('x')+".x .y", g.prefix('s')+".len", "( "+g.call()+" )")
}

// prefix returns a template for what can be indexed or called.
func (g *generator) prefix(kind byte) string {
	if name := g.local(string(kind)); name != "" {
		return name
	}
	return "( $" + string(kind) + " )"
}

func (g *generator) call() string {
	callee := g.prefix("fffffffox"[g.IntN(9)])
	return g.pick(callee+"( $l )", callee+"( $l )", callee+"( $a , $l )", callee+"()", callee+" 'text'", callee+" { x = $a }", "pcall( $f , $l )",
		"select( $i , $l )", "unpack( $q )", g.prefix('s')+" :byte( $i , $i )", g.prefix('o')+":m( $l )")
}

func (g *generator) list() string {
	last := g.pick("$a", "$a", g.call())
	if g.vararg && g.oneIn(4) {
		last = "..."
	}
	return g.expand(strings.Repeat("$a , ", g.IntN(3)) + last)
}

// function returns a function, whose text starts with a head. Only functions that are complete are in scope, so none recurses.
func (g *generator) function(head, self string) string {
	outer := *g
	g.vararg, g.inLoop = g.oneIn(2), false
	var parameters []string
	for range g.IntN(3) {
		parameters = append(parameters, g.declare("nsx"[g.IntN(3)]))
	}
	g.locals = append(g.locals, parameters...)
	first := self
	if g.vararg {
		if parameters = append(parameters, "..."); g.oneIn(4) {
			first += " out(arg) "
		}
	}
	text := head + "( " + strings.Join(parameters, " , ") + " ) " + first + g.expand(" $B end")
	g.locals, g.vararg, g.inLoop = outer.locals, outer.vararg, outer.inLoop
	return text
}
