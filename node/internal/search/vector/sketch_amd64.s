//go:build !purego

#include "textflag.h"

TEXT ·products4(SB), NOSPLIT, $0-36
	MOVQ sketch+0(FP), SI
	MOVQ low+8(FP), DI
	MOVQ high+16(FP), DX
	MOVQ n+24(FP), CX
	MOVL $0x0f0f0f0f, AX
	VMOVD AX, X6
	VPBROADCASTD X6, Y6
	VPCMPEQW Y7, Y7, Y7
	VPSRLW   $15, Y7, Y7 // ones, which widen pairs of sums
	VPXOR    Y0, Y0, Y0
	XORQ     AX, AX

	PCALIGN $32

block:
	VMOVDQU    (SI)(AX*1), Y1
	VPSRLW     $4, Y1, Y2
	VPAND      Y6, Y1, Y1
	VPAND      Y6, Y2, Y2
	VPMADDUBSW (DI)(AX*1), Y1, Y1
	VPMADDUBSW (DX)(AX*1), Y2, Y2
	VPADDW     Y2, Y1, Y1
	VPMADDWD   Y7, Y1, Y1
	VPADDD     Y1, Y0, Y0
	ADDQ       $32, AX
	CMPQ       AX, CX
	JB         block

	VEXTRACTI128 $1, Y0, X1
	VPADDD       X1, X0, X0
	VPSHUFD      $0x4e, X0, X1
	VPADDD       X1, X0, X0
	VPSHUFD      $0xb1, X0, X1
	VPADDD       X1, X0, X0
	VMOVD        X0, AX
	VZEROUPPER
	MOVL         AX, ret+32(FP)
	RET

// The first lines go first, so that as many pages as possible are looked up at once.
TEXT ·fetchSketches(SB), NOSPLIT, $0-24
	MOVQ  sketches_base+0(FP), SI
	MOVQ  sketches_len+8(FP), CX
	TESTQ CX, CX
	JZ    done
	MOVQ  SI, DI
	MOVQ  CX, DX

first:
	MOVQ       (DI), AX
	PREFETCHT0 (AX)
	ADDQ       $24, DI
	DECQ       DX
	JNZ        first

rest:
	MOVQ (SI), AX
	MOVQ 8(SI), BX
	ADDQ AX, BX
	ORQ  $63, AX

line:
	PREFETCHT0 1(AX)
	ADDQ       $64, AX
	LEAQ       1(AX), DX
	CMPQ       DX, BX
	JB         line
	ADDQ       $24, SI
	DECQ       CX
	JNZ        rest

done:
	RET
