package luagen

import "strings"

// libraryCalls are templates, whose arguments are separated by " , ".
var libraryCalls = [...]string{
	"string.find( $s , $p , $i )", "string.find( $s , $s , $i , $b )", "string.match( $s , $p )", "string.match( $s , $p , $i )", "( $s ):find( $p )",
	"string.gsub( $s , $p , $s )", "string.gsub( $s , $p , '%1-%0%%' , $i )", "string.gsub( $s , $p , out )", "string.gsub( $s , $p , {a=1,b=false,c={}} )", "( $s ):gmatch( $p )()",
	"string.sub( $s , $n , $n )", "string.byte( $s , $i , $n )", "string.char( $i , 65 , $n )", "( $s ):rep( $i )", "string.reverse( $s )", "string.lower( $s )", "string.len( $s )",
	"tonumber( $s )", "tonumber( $s , 16 )", "tonumber( $s , $i )", "tonumber( $n , 36 )", "tostring(0+ $n )", "select( $i , $l )", "unpack( $q , $i , $i )", "assert( $l )", "type( $a )",
	"rawget( $t , $a )", "rawset( $t , $a , $a )", "rawequal( $a , $a )", "next( {$n} , $i )", "next( {x=1} , $s )", "ipairs( $q )", "pairs( $q )", "getmetatable( $t )", "setmetatable( $t , $q )",
	"table.concat( $q , $s , $i , $i )", "table.remove( $q , $i )", "table.maxn( $t )", "table.getn( $q )", "table.foreachi( $q , out )", "table.sort( $q )", "table.setn( $q )",
	"math.floor( $n )", "math.ceil( $n )", "math.fmod( $n , $n )", "math.modf( $n )", "math.frexp( $n )", "math.ldexp( $n , $i )", "math.sqrt( $n )", "math.abs( $n )",
	"math.min( $n , $n , $n )", "math.max( $n , $n )", "math.deg( $n )", "math.rad( $n )",
	"bit.band( $n , $n , $n )", "bit.bor( $n , $n )", "bit.lshift( $n , $n )", "bit.arshift( $n , $i )", "bit.ror( $n , $i )", "bit.tohex( $n , $i )", "bit.bswap( $n )", "bit.tobit( $n )",
	"cjson.encode( $q )", "cjson.encode( {k=$a} )", "cjson.encode( $a )", "cjson.decode( $s )", "cjson.decode(cjson.encode({ $n , $s , {k=$s} }))",
	"cmsgpack.pack( $a , $q )", "cmsgpack.unpack( $s )", "cmsgpack.unpack(cmsgpack.pack( $l ))", "struct.pack( '>i2sd' , $i , $s , $n )", "struct.unpack( '<Bc1' , $s )",
	"loadstring( $s )", "loadstring( 'return\\32...' , $s )", "coroutine.create( $f )", "coroutine.status( $a )", "xpcall( $f , out )", "getfenv( $i ) == _G", "newproxy( $b )",
	"pcall(loadstring('error(1)',( $s ):rep(9)))", "setfenv( function()return(g1)end , {g1=$a} )()",
}

func (g *generator) libraryCall() string {
	if g.oneIn(6) {
		return g.formatCall()
	}
	template := libraryCalls[g.IntN(len(libraryCalls))]
	parts := strings.Split(template, " , ")
	if last := len(parts) - 1; last > 0 && g.oneIn(5) && strings.HasSuffix(template, " )") {
		template = strings.Join(parts[:last], " , ") + g.pick(" )", " , nil )", " , true )", " , {} )")
	}
	g.depth += 2
	defer func() { g.depth -= 2 }()
	return g.expand(template)
}

func (g *generator) formatCall() string {
	directive := "%"
	for range g.IntN(3) {
		directive += g.word(`- + \032 # 0`)
	}
	verb := g.word("d d i u o x X e E f f g G g c s s q % y")
	directive += g.pick("", "", "1", "5", "12", "30") + g.pick("", "", ".", ".0", ".3", ".14", ".20") + verb
	if verb == "s" || verb == "q" {
		return "string.format('<" + directive + g.expand(">', $s )")
	}
	return "string.format('<" + directive + g.expand(">', $n )")
}

func (g *generator) pattern() string {
	var text string
	for range 1 + g.IntN(4) {
		item := g.word(`a b l . . %a %d %w %s %p %A %W %x %z %. [a-c] [^b] [%d,] []] [a-] [^%a] %b() %f[%w] %f[%W] () %1`) + g.pick("", "", "*", "+", "-", "?")
		if g.oneIn(4) {
			item = "(" + item + ")"
		} else if g.oneIn(30) {
			item = g.word(`( ) [ % %b %f [^ ^ \036 %2 %0 \000`)
		}
		text += item
	}
	return "'" + g.pick("", "", "", "^") + text + g.pick("", "", "", `\036`) + "'"
}
