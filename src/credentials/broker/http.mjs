// @ts-check
// Node's own `http`. An `import` of it would also load its WebSocket client, which takes 60 ms.

import { getBuiltinModule } from "node:process";

export const http = getBuiltinModule("node:http");
