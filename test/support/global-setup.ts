import { startCluster } from "../../bench/cluster.js";

export default async function setUp(project) {
  // Each project inherits this file, and what the root provides.
  if (!project.isRootProject()) return undefined;
  const cluster = await startCluster(["fsync=off"]);
  project.provide("postgresUrl", cluster.url);
  return cluster.remove;
}
