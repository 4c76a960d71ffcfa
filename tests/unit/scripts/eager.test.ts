import assert from "node:assert/strict";
import { withEagerFunctions } from "../../../scripts/eager.ts";

Deno.test("only the wanted functions get parentheses", () => {
  const code = "let a=()=>1;\nlet b=()=>2,c=function(){};function d(){}";
  assert.equal(
    withEagerFunctions(code, (line, column) => line === 1 && column > 6),
    ";var d=(function d(){});let a=()=>1;\nlet b=()=>2,c=(function(){});;",
  );
});

const PROGRAMS = {
  "a call before the declaration": "let x=f();function f(){return 1};x",
  "a declaration before a bracket": "function f(){return 2}[1].map(f);f()",
  "strict mode": '"use strict";function f(){return this===undefined};f()',
  "names": "function f(){}let g=()=>{},h={i:function(){}};[f.name,g.name,h.i.name]",
  "methods and accessors": "class A{x=()=>1;m(){return 2}static get n(){return 3}}" +
    "let o={m(){return 4},get n(){return 5}};[new A().x(),new A().m(),A.n,o.m(),o.n]",
  "shorthand with a default": "let {a=()=>1}={},b={a};b.a()",
  "generators and async": "function*g(){yield 1}async function f(){return [...g()]};f()",
  "an inner declaration": "function f(){return g();function g(){return 1}};[f(),typeof g]",
  "templates and astral text": "let s='😀';`${s}${(()=>s)()}${[1].map(x=>x+1)}`",
};

for (const [name, code] of Object.entries(PROGRAMS)) {
  Deno.test(`compiling ahead keeps the meaning of ${name}`, async () => {
    const valueOf = (text) => new Function("text", "return eval(text)")(text);
    const eager = withEagerFunctions(code, () => true);
    assert.notEqual(eager, `;${code}`);
    assert.deepEqual(await valueOf(eager), await valueOf(code));
  });
}
