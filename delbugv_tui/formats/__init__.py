"""Reading and writing ONNX, VNN-LIB and assignments."""
