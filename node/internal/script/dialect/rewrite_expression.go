package dialect

import (
	"strconv"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
)

func (r *rewriter) list(expressions []ast.Expr) {
	for i, e := range expressions {
		expressions[i] = r.expression(e)
	}
}

func (r *rewriter) expression(expression ast.Expr) ast.Expr {
	defer r.descend(expression)()
	switch e := expression.(type) {
	case *ast.NumberExpr:
		n, ok := ToNumber(lua.LString(e.Value))
		if !ok {
			panic(syntaxError{e.Line(), "malformed number near '" + e.Value + "'"})
		}
		e.Value = strconv.FormatFloat(n, 'g', -1, 64)
		r.constant(e, e.Value)
	case *ast.StringExpr:
		e.Value = r.alias.undo(e.Value)
		r.constant(e, e.Value)
		r.literal(e.Value)
	case *ast.IdentExpr:
		r.constant(e, e.Value)
		r.expose(e.Value)
	case *ast.AttrGetExpr:
		e.Object, e.Key = r.operand(e.Object), r.expression(e.Key)
	case *ast.TableExpr:
		return r.constructor(e)
	case *ast.FuncCallExpr:
		r.call(e)
	case *ast.LogicalOpExpr:
		e.Lhs, e.Rhs = r.expression(e.Lhs), r.expression(e.Rhs)
	case *ast.RelationalOpExpr:
		e.Lhs, e.Rhs = r.expression(e.Lhs), r.expression(e.Rhs)
	case *ast.StringConcatOpExpr:
		return r.concatenation(e)
	case *ast.ArithmeticOpExpr:
		return r.arithmetic(e)
	case *ast.UnaryMinusOpExpr:
		e.Expr = r.expression(e.Expr)
		if n, literal := e.Expr.(*ast.NumberExpr); literal && n.Value == "0" {
			e.Expr = at(e, &ast.StringExpr{Value: "0"}) // as a constant, -0 would be merged with 0
		} else if literal {
			r.constant(e, "-"+n.Value)
		} else {
			r.fold(e)
		}
	case *ast.UnaryNotOpExpr:
		e.Expr = r.expression(e.Expr)
	case *ast.UnaryLenOpExpr:
		return operate(e, lengthOperator, r.operand(e.Expr))
	case *ast.FunctionExpr:
		if r.functions++; r.functions > maxFunctions {
			panic(syntaxError{e.Line(), "chunk has too many functions"})
		}
		r.declare(e.ParList.Names...)
		r.block(e.Stmts)
	}
	return expression
}

// operand is expression for a value that is only indexed or measured.
func (r *rewriter) operand(e ast.Expr) ast.Expr {
	if name, ok := e.(*ast.IdentExpr); ok {
		r.constant(e, name.Value)
		r.read(name.Value)
		r.operands = append(r.operands, name)
		return e
	}
	return r.expression(e)
}

// constant counts a use, for which the compiler will search the constants from the first.
func (r *rewriter) constant(e ast.Expr, value string) {
	place, known := r.constants[value]
	if !known {
		place = len(r.constants)
		r.constants[value] = place
	}
	if r.searched += place; r.searched > maxConstantSearch {
		panic(syntaxError{e.Line(), "chunk has too many constants"})
	}
}

// fold counts the new constant that the compiler makes of arithmetic on literals.
func (r *rewriter) fold(e ast.Expr) {
	if isFolded(e) {
		r.constant(e, "(folded)"+strconv.Itoa(len(r.constants)))
	}
}

func isFolded(expression ast.Expr) bool {
	switch e := expression.(type) {
	case *ast.ArithmeticOpExpr:
		return isFolded(e.Rhs) && isFolded(e.Lhs)
	case *ast.UnaryMinusOpExpr:
		return isFolded(e.Expr)
	}
	_, literal := expression.(*ast.NumberExpr)
	return literal
}

func (r *rewriter) arithmetic(e *ast.ArithmeticOpExpr) ast.Expr {
	switch e.Lhs, e.Rhs = r.expression(e.Lhs), r.expression(e.Rhs); e.Operator {
	case "%":
		return operate(e, moduloOperator, e.Lhs, e.Rhs)
	case "^":
		return operate(e, powerOperator, e.Lhs, e.Rhs)
	}
	r.fold(e)
	return e
}

func (r *rewriter) call(e *ast.FuncCallExpr) {
	if _, key := elementOf(e.Func); key != nil {
		if field, ok := key.(*ast.StringExpr); ok {
			r.expression(field)
		}
	}
	if e.Func == nil {
		e.Receiver, e.Method = r.expression(e.Receiver), r.alias.undo(e.Method)
		r.constant(e, e.Method)
	} else if !r.noteCall(e) {
		e.Func = r.expression(e.Func)
	}
	r.list(e.Args)
}

func (r *rewriter) concatenation(e *ast.StringConcatOpExpr) ast.Expr {
	const maxOperands = 32 // each takes a register
	operands := []ast.Expr{e.Lhs, e.Rhs}
	for len(operands) < maxOperands {
		rest, ok := operands[len(operands)-1].(*ast.StringConcatOpExpr)
		if !ok {
			break
		}
		operands = append(operands[:len(operands)-1], rest.Lhs, rest.Rhs)
	}
	r.list(operands)
	return operate(e, concatOperator, operands...)
}

// constructor gives the elements of a long table explicit keys. The compiler
// stores elements in batches, and goes wrong at the end of one.
func (r *rewriter) constructor(e *ast.TableExpr) ast.Expr {
	var elements []*ast.Field
	for _, field := range e.Fields {
		if field.Value = r.expression(field.Value); field.Key == nil {
			elements = append(elements, field)
		} else {
			field.Key, field.Value = r.expression(field.Key), single(field.Value)
		}
	}
	if len(elements) < lua.FieldsPerFlush {
		return e
	}
	var tail ast.Expr
	if last := e.Fields[len(e.Fields)-1]; last.Key == nil && isMultiple(last.Value) {
		tail, e.Fields, elements = last.Value, e.Fields[:len(e.Fields)-1], elements[:len(elements)-1]
	}
	for i, field := range elements {
		field.Key, field.Value = r.index(e, i+1), single(field.Value)
	}
	if tail == nil {
		return e
	}
	call := operate(e, extendOperator, e, at(e, &ast.NumberExpr{Value: strconv.Itoa(len(elements))}))
	call.Args = append(call.Args, tail)
	return call
}

// index writes a large number as a sum, as the compiler searches all constants
// for each. One term is a string, or it would fold the sum into a new constant.
func (r *rewriter) index(e ast.Expr, i int) ast.Expr {
	const distinct = 512
	r.constant(e, strconv.Itoa(i%distinct))
	r.constant(e, strconv.Itoa(i-i%distinct))
	low := at(e, &ast.NumberExpr{Value: strconv.Itoa(i % distinct)})
	if i < distinct {
		return low
	}
	high := at(e, &ast.StringExpr{Value: strconv.Itoa(i - i%distinct)})
	return at(e, &ast.ArithmeticOpExpr{Operator: "+", Lhs: high, Rhs: low})
}

// operate returns the call of an operator, which gives one value.
func operate(original ast.Expr, operator string, operands ...ast.Expr) *ast.FuncCallExpr {
	single(operands[len(operands)-1])
	return at(original, &ast.FuncCallExpr{Func: at(original, &ast.IdentExpr{Value: operator}), Args: operands, AdjustRet: true})
}

// single cuts an expression down to one value, as parentheses do.
func single(expression ast.Expr) ast.Expr {
	switch e := expression.(type) {
	case *ast.FuncCallExpr:
		e.AdjustRet = true
	case *ast.Comma3Expr:
		e.AdjustRet = true
	}
	return expression
}

func isMultiple(expression ast.Expr) bool {
	switch e := expression.(type) {
	case *ast.FuncCallExpr:
		return !e.AdjustRet
	case *ast.Comma3Expr:
		return !e.AdjustRet
	}
	return false
}
