#!/usr/bin/env node
import { main } from "./lib/commands/main.ts";
import { exit } from "./lib/sys/self.ts";

void main().then(exit);
