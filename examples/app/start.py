import asyncio
import os
import uuid

from temporalio.client import Client, WorkflowFailureError
from temporalio.exceptions import ApplicationError

REQUEST = {
    "source": {"path": "data/orders.csv"},
    "target": {"contract": {"file": "data/orders.odcs.yaml"}, "path": "lake/from_python"},
    "onViolation": "split",
    "loadId": "orders-from-python",
}


async def main():
    client = await Client.connect(os.environ.get("TEMPORAL_ADDRESS", "127.0.0.1:7233"))
    task_queue = os.environ.get("WEIR_TASK_QUEUE", "shop")
    try:
        result = await client.execute_workflow("governedLoad", REQUEST, id=str(uuid.uuid4()), task_queue=task_queue)
    except WorkflowFailureError as error:
        if not (isinstance(error.cause, ApplicationError) and error.cause.type == "ContractViolation"):
            raise
        result = error.cause.details[0]
    print(result["status"], result["rows"]["valid"])


asyncio.run(main())
