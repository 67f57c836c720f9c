package expr

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

// ErrMissing is the result of an expression that needs a property which the row lacks.
var ErrMissing = errors.New("Could not find the value for a parameter name, consider using EXISTS if applicable")

func constant(v Value) Expr { return func([]Value) (Value, error) { return v, nil } }

// Required evaluates an expression whose value must not be Missing.
func (e Expr) Required(row []Value) (Value, error) {
	v, err := e(row)
	if err == nil && v.Kind == Missing {
		err = ErrMissing
	}
	return v, err
}

func negation(operand Expr) Expr {
	return func(row []Value) (Value, error) {
		v, err := operand.Required(row)
		return boolOf(!v.IsTrue()), err
	}
}

func operation(operator string, left, right Expr) Expr {
	return func(row []Value) (Value, error) {
		a, err := left.Required(row)
		if err != nil || operator == "&&" && !a.IsTrue() || operator == "||" && a.IsTrue() {
			return boolOf(a.IsTrue()), err
		}
		b, err := right.Required(row)
		if err != nil {
			return b, err
		}
		switch operator {
		case "&&", "||":
			return boolOf(b.IsTrue()), nil
		case "==", "!=":
			order, err := compare(a, b)
			return boolOf((err == nil && order == 0) == (operator == "==")), nil
		case "<", "<=", ">", ">=":
			order, err := compare(a, b)
			if math.IsNaN(a.Number) || math.IsNaN(b.Number) {
				return boolOf(false), err
			}
			return boolOf(order < 0 && operator[0] == '<' || order > 0 && operator[0] == '>' || order == 0 && len(operator) == 2), err
		}
		x, y, err := floats(a, b)
		return NumberOf(arithmetic(operator[0], x, y)), err
	}
}

func floats(a, b Value) (x, y float64, err error) {
	x, ok := a.Float()
	if ok {
		a = b
		y, ok = b.Float()
	}
	if !ok {
		err = fmt.Errorf("Could not convert value '%.64s' to a number", a.Text)
	}
	return x, y, err
}

// compare reads a string as a number if the other value is one. Null is less than all else.
func compare(a, b Value) (int, error) {
	switch {
	case a.Kind == Null || b.Kind == Null:
		return cmp.Compare(a.Kind, b.Kind), nil
	case a.Kind == Number || b.Kind == Number:
		x, y, err := floats(a, b)
		return cmp.Compare(x, y), err
	}
	return Order(&a, &b, false), nil
}

func arithmetic(operator byte, x, y float64) float64 {
	switch operator {
	case '+':
		return x + y
	case '-':
		return x - y
	case '*':
		return x * y
	case '/':
		return x / y
	case '%':
		return math.Mod(x, y)
	}
	return math.Pow(x, y)
}
