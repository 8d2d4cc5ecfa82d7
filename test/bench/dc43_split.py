"""Times one split write by dc43. Arguments: SPARK_REMOTE FORMAT SOURCE SCHEMA FOLDER."""

import sys
import time

from dc43_integrations.spark import io, violation_strategy
from dc43_service_backends.contracts.backend.stores import FSContractStore
from dc43_service_clients.governance import build_local_governance_service
from pyspark.sql import SparkSession

remote, source_format, source, schema, folder = sys.argv[1:]
reader = SparkSession.builder.remote(remote).create().read
rows = reader.load(source, source_format, schema, header=True, timestampFormat="yyyy-MM-dd HH:mm:ss")
governance = build_local_governance_service(FSContractStore(f"{folder}/contracts"))
request = io.GovernanceSparkWriteRequest(
    path=f"{folder}/out",
    format="delta",
    context={"contract": {"contract_id": "orders", "contract_version": "1.0.0"}},
    violation_strategy=violation_strategy.SplitWriteViolationStrategy(),
)

started = time.perf_counter()
io.write_with_governance(rows, request, governance_service=governance, enforce=False)
print("took", time.perf_counter() - started)
