// Package bytecode is what the compiler makes and the machine runs.
package bytecode

// MaxRegisters bounds the registers of one function.
const MaxRegisters = 250

// Instruction is one step of a function. In the comments on the operations, R is the
// registers and K the constants. A jump goes X instructions beyond the next.
type Instruction struct {
	Op      Op
	A, B, C uint8
	X       int32
}

// Op is an operation.
type Op uint8

// The operations. A count of values is stored plus one; zero means all up to the stack's top.
const (
	Move         Op = iota // R[A] = R[B]
	LoadConstant           // R[A] = K[X]
	LoadNil                // R[A] to R[B] = nil
	LoadBool               // R[A] = B, and jump
	GetUpvalue             // R[A] = upvalue B
	GetGlobal              // R[A] = global K[X]
	GetIndex               // R[A] = R[B][R[C]]
	GetField               // R[A] = R[B][K[X]], for a string
	GetElement             // R[A] = R[B][X]
	GetMethod              // R[A], R[A+1] = R[B][K[X]], R[B]
	NewTable               // R[A] = a table with room for X elements and B fields
	Closure                // R[A] = inner function X
	Vararg                 // R[A] and on = B of the extra arguments

	Add // R[A] = R[B] + R[C]
	Subtract
	Multiply
	Divide
	Modulo
	Power
	AddK // R[A] = R[B] + K[X], for a number; C says that the source has the constant first
	SubtractK
	MultiplyK
	DivideK
	ModuloK
	PowerK
	Negate // R[A] = -R[B]
	Not
	Length
	Concat // R[A] = R[B] .. and on to R[C]

	SetUpvalue // upvalue B = R[A]
	SetGlobal  // global K[X] = R[A]
	SetIndex   // R[B][R[C]] = R[A]
	SetField   // R[B][K[X]] = R[A]
	SetElement // R[B][X] = R[A]
	SetList    // R[A][X+1] and on = the B values after R[A]
	Close      // the variables from R[A] on go out of scope

	Call     // R[A] and on = C results of R[A], called with the B values after it
	TailCall // the same in place of the running function; a Return follows
	Return   // B values from R[A] on

	Jump
	Test      // jump if the truth of R[A] is C
	TestSet   // if the truth of R[B] is C, R[A] = R[B] and jump
	Equal     // jump if (R[A] == R[B]) is C
	Less      // likewise
	LessEqual // likewise
	EqualK    // jump if (R[A] == K[B]) is C
	LessK     // likewise, for a number
	LessEqualK
	GreaterK
	GreaterEqualK
	ForPrepare   // R[A] to R[A+2] are a loop's index, limit and step; jump to its ForLoop
	ForLoop      // step, and if the loop goes on, R[A+3] = R[A] and jump
	ForInPrepare // R[A] to R[A+2] are a loop's generator, state and control; jump to its ForIn
	ForIn        // R[A+3] and on = the next C values, and jump unless the first is nil
)

// Function is a compiled function.
type Function struct {
	Code      []Instruction
	Lines     []int32 // of each instruction
	Constants []Constant
	Inner     []*Function
	Upvalues  []Upvalue
	Locals    []Local // in the order of their declarations

	Parameters, Registers int
	Vararg                bool
	// NeedsArg says that the extra arguments go into a table, in the register after the parameters.
	NeedsArg bool
}

// ConstantKind is the type of a constant.
type ConstantKind uint8

// The kinds of constants.
const (
	Nil ConstantKind = iota
	False
	True
	Number
	String
)

// Constant is a literal. Like keys of a table, 0 and -0 are the same constant.
type Constant struct {
	Kind   ConstantKind
	Number float64
	Text   string
}

// Upvalue is a variable of an enclosing function.
type Upvalue struct {
	Name string
	// Index is a register of the function around this one if InRegister, and otherwise one of its upvalues.
	Index      uint8
	InRegister bool
}

// Local is a variable, which is in scope for the instructions from Start and before End.
type Local struct {
	Name       string
	Start, End int32
}
