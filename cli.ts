#!/usr/bin/env node
import { ownCall } from "./lib/commands/call.ts";
import { main } from "./lib/commands/main.ts";
import { exit } from "./lib/sys/self.ts";

main(ownCall()).then(exit);
