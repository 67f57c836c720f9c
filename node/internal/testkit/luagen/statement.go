package luagen

import "strings"

func (g *generator) block(statements int) string {
	const maxDepth = 4
	outer := len(g.locals)
	var text string
	if g.depth > maxDepth {
		statements = 1
	}
	for range statements {
		switch {
		case g.depth > maxDepth || g.oneIn(4):
			text += g.expand("out( $l )")
		case g.oneIn(3):
			text += g.declaration()
		case g.depth < 2 && g.oneIn(2): // so that an error does not end the program
			inLoop, vararg := g.inLoop, g.vararg
			g.inLoop, g.vararg = false, true
			text += "out(pcall(function(...) " + g.statement() + " end , 1 , nil ))"
			g.inLoop, g.vararg = inLoop, vararg
		default:
			text += g.statement()
		}
		text += " ; "
	}
	switch {
	case g.inLoop && g.oneIn(6):
		text += "break"
	case g.oneIn(4):
		text += g.oneOf("return", "return $a", "return $l", "return "+g.call())
	case g.depth == 0 && len(g.locals) > 0:
		text += "return " + strings.Join(g.locals, " , ")
	}
	g.locals = g.locals[:outer:outer]
	return text
}

func (g *generator) declaration() (text string) {
	kind := "nnssbqtoxf"[g.IntN(10)]
	names := []string{g.declare(kind)}
	switch kind {
	case 'f':
		text = g.function("local function "+names[0], "")
	case 'x':
		names = append(names, g.declare('x'), g.declare('x'))[:1+g.IntN(3)]
		text = "local " + strings.Join(names, " , ") + g.oneOf(" = $l", " = $l", "")
	default:
		text = "local " + names[0] + " = " + g.expression(kind)
	}
	g.locals = append(g.locals, names...)
	return text
}

// target returns a template for what can be assigned anything.
func (g *generator) target() string {
	if name := g.local("x"); name != "" && g.oneIn(2) {
		return name
	}
	return g.pick("g3", "g4", g.prefix('t')+".x", g.prefix('t')+"[ $i ]", g.prefix('t')+"[ $a ]", g.prefix('o')+"[ $s ]", g.prefix('t')+"[ "+g.prefix('x')+" ]")
}

// storable is a value that can be assigned again and again: it is short, and no function, which could come to call itself.
const storable = "clip( $s )"

func (g *generator) statement() string {
	value := func() string { return g.pick("$n", storable, "( $n == $n )", "nil", "( $b and $n or $i )") }
	switch g.IntN(12) {
	case 0, 1:
		if name := g.local("n"); name != "" {
			return g.oneOf(name+" = 0 + $n", name+" = "+name+" * $n", name+" = $b and "+name+" or $i")
		}
		return g.expand(g.target() + " = " + value())
	case 2:
		return g.oneOf(g.target()+" = "+value(), g.target()+" , "+g.target()+" = "+value()+" , "+value(),
			g.target()+" , "+g.target()+" , "+g.target()+" = "+g.pick("unpack( $q )", value(), "1 , 2 , 3 , out(4)"))
	case 3, 4:
		return g.oneOf("if $b then $B end", "if $a then $B else $B end", "if $b then $B elseif $b then $B else $B end", "do $B end")
	case 5, 6:
		return g.loop()
	case 7:
		q := g.prefix('q')
		return g.oneOf("table.insert( "+q+" , $i )", "table.insert( "+q+" , 1 , 's' )", "out(table.remove( "+q+" ))", "out(table.remove( "+q+" , $i ))",
			"table.sort( "+q+" )", "table.sort( "+q+" , function(a, b) return out(a) > b end )")
	case 8:
		return g.oneOf("error( $a )", "error( $s , 2 )", "error( $s , $i )", "assert( $l )", "error( {err = $a } )",
			"out(xpcall( $f , function(e) return out(e) , 1 end ))", "out(xpcall( $f , function(e) out(pcall(error, 'at', 4)) return e end ))")
	case 9:
		return g.coroutine()
	case 10:
		if g.inCoroutine {
			return g.expand("out(coroutine.yield( $l ))")
		}
		return "do local m = {k = {}} " + g.function("function m .k :f", "out(self == m.k) ") + g.expand(" out(m.k:f( $l )) end")
	}
	return g.expand(g.call())
}

func (g *generator) loop() string {
	var head, tail string
	var variables []string
	switch n, x := g.declare('n'), g.declare('x'); g.IntN(7) {
	case 0, 1:
		head, variables = "for "+n+g.oneOf(" = 1 , 3", " = 3 , $i , -2", " = 0.1 , 0.35 , 0.1", " = '1' , 2", " = 1 , "+g.pick("nil", "{}", "'x'", "2 , false", "0 , 0/0"))+" do ", []string{n}
	case 2:
		head, variables = "for "+n+" , "+x+g.oneOf(" in ipairs( { $l } )", " in ipairs( {unpack( $q , 1, 3)} )", " in pairs( { $a } )", " in next , { $a }")+" do ", []string{n, x}
	case 3:
		head, variables = "for "+x+g.oneOf(" in string.gmatch( ( $s ):sub(1, 3) , $p )", " in function(s, c) if c < s then return c + 1 end end , 2 , 0")+" do ", []string{x}
	case 4:
		head, tail = g.expand("do local k = 0 while k < 3 and ( $b or k < 1 ) do k = k + 1 "), " end"
	case 5:
		head, tail = "do local k, fs = 0, {} repeat local j = k k = k + 1 fs[k] = function() j = j + 1 return j end do ", g.expand(" until j > 1 or $b out(fs[1](), fs[k]()) end")
	default:
		head, tail = "do local fs = {} for k = 1, 3 do fs[k] = function() k = k + 1 return k end ", " out(fs[1](), fs[1](), fs[#fs]()) end"
	}
	outer := *g
	g.locals, g.inLoop = append(g.locals, variables...), true
	body := g.expand("$B")
	g.locals, g.inLoop = outer.locals, outer.inLoop
	return head + body + " end" + tail
}

func (g *generator) coroutine() string {
	outer := g.inCoroutine
	g.inCoroutine = true
	body := g.function("function", "out(coroutine.yield(1)) ")
	g.inCoroutine = outer
	if g.oneIn(2) {
		return "do local co = coroutine.wrap( " + body + g.expand(" ) out(co( $l )) out(co( $l )) out(co()) end")
	}
	return "do local co = coroutine.create( " + body + g.expand(" ) for k = 1, 3 do out(coroutine.resume(co, $l )) out(coroutine.status(co)) end end")
}
