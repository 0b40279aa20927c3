// Where the executable starts. The sources start in cli.ts, which checks first that they can run.
import { exit } from "../sys/self.ts";
import { main } from "./main.ts";

void main().then(exit);
