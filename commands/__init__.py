"""How people drive the ledger: operations, file intake, the command line and the service.

Internal. The public Python API is the `drledger` package.
"""
