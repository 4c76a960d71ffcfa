// A small project in each language, with a version file, a local dependency and a commit hook.
// `lock` writes its lockfile, which no fixture holds as it would name a registry.

/** Each hook runs this. */
const CHECK = "! git grep --cached -q FIXME -- notes.txt";
const PLAIN_HOOK = { ".git/hooks/pre-commit": `#!/bin/sh\n${CHECK}\n` };
const json = JSON.stringify;

export const SAMPLES = {
  Node: {
    files: {
      ".nvmrc": "v18\n",
      "package.json": json({
        packageManager: "pnpm@9.15.0",
        scripts: { prepare: "husky", test: "node test.js" },
        devDependencies: { dep: "file:./dep", husky: "file:./husky.tgz" },
      }),
      "dep/package.json": json({ name: "dep", version: "1.0.0" }),
      "dep/index.js": "exports.answer = 42;",
      "test.js": "console.log(process.version, require('dep').answer);",
      ".husky/pre-commit": `${CHECK}\n`,
    },
    tarballs: ["husky"],
    hosts: ["node_modules"],
    lock: "pnpm install --lockfile-only --ignore-scripts",
    install: "pnpm install --frozen-lockfile",
    test: "pnpm --silent test",
    prints: /^v18\.\S+ 42$/m,
  },
  Python: {
    isFull: true,
    files: {
      ".python-version": "3.13\n",
      "pyproject.toml": '[project]\nname = "app"\nversion = "1"\nrequires-python = ">=3.13"\n' +
        'dependencies = ["dep"]\n[tool.uv.sources]\ndep = { path = "dep-1-py3-none-any.whl" }\n',
      "dep/dep.py": "ANSWER = 42\n",
      "dep/dep-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: dep\nVersion: 1\n",
      "dep/dep-1.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
      "dep/dep-1.dist-info/RECORD": "",
      "test.py": "import dep, platform\nprint(platform.python_version(), dep.ANSWER)\n",
      ".pre-commit-config.yaml": json({
        repos: [{
          repo: "local",
          hooks: [{ id: "check", name: "check", language: "system", entry: `sh -c '${CHECK}'` }],
        }],
      }),
    },
    hosts: [".venv"],
    lock: "(cd dep; zip -qr ../dep-1-py3-none-any.whl .); uv lock",
    install: "uv sync --frozen; pre-commit install",
    test: "uv run python test.py",
    prints: /^3\.13\.\S+ 42$/m,
  },
  Go: {
    files: {
      "go.mod": "module app\r\n\r\ngo 1.24\r\n\r\nrequire example.com/dep v1.0.0\r\n",
      ".env": "GOPROXY=file:///PROJECT/proxy\nGOSUMDB=off\n",
      "testdata/example.com/dep@v1.0.0/go.mod": "module example.com/dep\n",
      "testdata/example.com/dep@v1.0.0/dep.go": "package dep\n\nconst Answer = 42\n",
      "proxy/example.com/dep/@v/v1.0.0.mod": "module example.com/dep\n",
      "proxy/example.com/dep/@v/v1.0.0.info": json({ Version: "v1.0.0" }),
      "app_test.go": 'package app\n\nimport ("example.com/dep"; "runtime"; "testing")\n\n' +
        "func TestAnswer(t *testing.T) { t.Log(runtime.Version(), dep.Answer) }\n",
      "lefthook.yml": json({ "pre-commit": { commands: { check: { run: CHECK } } } }),
    },
    hosts: ["../go/pkg/mod"],
    lock: "(cd testdata; zip -qrD ../proxy/example.com/dep/@v/v1.0.0.zip .); go mod tidy",
    install: "go mod download; lefthook install",
    test: "GOPROXY=off go test -v -vet=off .",
    prints: /go1\.24\S* 42$/m,
  },
  Rust: {
    files: {
      "rust-toolchain.toml": '[toolchain]\nchannel = "1.85" # the oldest that we support\n',
      "Cargo.toml": '[package]\nname = "app"\nversion = "1.0.0"\nedition = "2024"\n' +
        '[dependencies]\ndep = { path = "dep" }\n',
      "dep/Cargo.toml": '[package]\nname = "dep"\nversion = "1.0.0"\nedition = "2024"\n',
      "dep/src/lib.rs": "pub const ANSWER: u8 = 42;\n",
      "src/lib.rs": '#[test]\nfn answer() {\n    println!("{}", dep::ANSWER);\n}\n',
      ...PLAIN_HOOK,
    },
    hosts: ["target", "../.cargo/registry"],
    lock: "cargo generate-lockfile",
    install: "cargo fetch --locked",
    test: "rustc -V; cargo fmt --check; cargo clippy -q; cargo test -q -- --nocapture",
    prints: /^rustc 1\.85\.[^]*^42$/m,
  },
  Java: {
    isFull: true,
    files: {
      ".tool-versions": "java temurin-17.0.9+9\n",
      // Debian's Gradle is older than dependency locking, so the build reads the file itself.
      "build.gradle": `apply plugin: "java"
        repositories { flatDir { dirs "libs" } }
        dependencies { file("gradle.lockfile").eachLine { implementation it.split("=")[0] } }
        task answer(type: JavaExec) { classpath = sourceSets.test.runtimeClasspath; main = "Check" }`,
      "dep/Dep.java": "public class Dep { public static int answer() { return 42; } }",
      "src/test/java/Check.java": `class Check { public static void main(String[] args) {
        System.out.println(Runtime.version().feature() + " " + Dep.answer()); } }`,
      ...PLAIN_HOOK,
    },
    hosts: ["../.gradle", "../.m2"],
    lock: "javac -d /tmp/dep dep/Dep.java; mkdir libs; jar cf libs/dep-1.jar -C /tmp/dep .\n" +
      "echo example:dep:1=compileClasspath >gradle.lockfile",
    install: "gradle --no-daemon -q testClasses",
    test: "gradle --no-daemon -q answer",
    prints: /^17 42$/m,
  },
};
